package estimator_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// wanderer is a tag that follows tagFile's model, with true noises that are multiples of the nominal deviations.
type wanderer struct {
	random               *rand.Rand
	process, measurement float64
	position, velocity   [2]float64
}

func newWanderer(process, measurement float64) *wanderer {
	return &wanderer{random: rand.New(rand.NewPCG(1, 2)), process: process, measurement: measurement}
}

func (w *wanderer) next(stamp time.Time) *rosmsg.PointStamped {
	var seen [2]float64
	h := period.Seconds()
	for i := range seen {
		kick := w.process * math.Sqrt(h) * w.random.NormFloat64()
		w.position[i] += h*(w.velocity[i]+kick/2) + w.process*math.Sqrt(h*h*h/12)*w.random.NormFloat64()
		w.velocity[i] += kick
		seen[i] = w.position[i] + 0.1*w.measurement*w.random.NormFloat64()
	}
	return fixAt(stamp, seen[0], seen[1])
}

func (r *rig) follow(w *wanderer, length time.Duration) {
	every(period, length, func(float64) { r.send("tag", w.next(time.Now())) })
}

// levelChanges counts how often a part's level has changed from one report to the next.
func (r *rig) levelChanges(part string) (changes int) {
	level := rosmsg.DiagnosticOK
	for _, report := range r.diagnostics.Messages() {
		if next := statusOf(report, part).Level; next != level {
			level, changes = next, changes+1
		}
	}
	return changes
}

func TestDiagnosticsGiveRateDelayDropsAndInnovation(t *testing.T) {
	withNode(t, tagFile, "theta_w:=1e-6", func(r *rig) {
		w := newWanderer(1, 1)
		every(period, 20*time.Second, func(t float64) {
			if r.send("tag", w.next(time.Now().Add(-40*time.Millisecond))); t == 15 {
				r.send("tag", fixAt(time.Now().Add(-time.Minute), 0, 0))
			}
		})
		r.wantNear("the rate", r.figure("sensor tag", "rate_hz"), 10, 0.2)
		r.wantNear("the delay", r.figure("sensor tag", "delay_seconds"), 0.04, 1e-6)
		r.wantNear("the normalised innovation", r.figure("sensor tag", "normalised_innovation"), 1, 0.3)
		r.wantNear("the output rate", r.figure("filter", "output_rate_hz"), 10, 0.2)
		r.wantNear("the gap", r.figure("solver", "gap"), 0, 1e-9)
		r.wantCounts("sensor tag", map[string]float64{"received": 201, "fused": 200, "dropped": 1, "dropped_late": 1})
		r.wantCounts("solver", map[string]float64{"stages": 200, "uncertified_stages": 0})
	})
}

func TestDiagnosticsDoNotFlapOnHealthyData(t *testing.T) {
	for _, outliers := range []string{"none", "huber", "reject"} {
		withNode(t, tagFile, "sensors.tag.outliers:="+outliers, func(r *rig) {
			w := newWanderer(1, 1)
			every(period, 5*time.Minute, func(t float64) {
				m := w.next(time.Now().Add(-time.Duration(w.random.IntN(3)) * time.Millisecond))
				if math.Mod(t, 30) == 20 {
					m.Point.X += 5 // a rare outlier
				}
				if w.random.IntN(20) > 0 { // and a few that never come
					r.send("tag", m)
				}
			})
			for _, part := range []string{"filter", "solver", "sensor tag"} {
				r.wantNear("the changes of level in "+part, float64(r.levelChanges(part)), 0, 0)
			}
			r.wantLogged("WARN", 0)
		})
	}
}

func TestAFaultNearItsThresholdDoesNotFlap(t *testing.T) {
	withNode(t, tagFile, "", func(r *rig) {
		count := 0
		every(period, time.Minute, func(float64) {
			if count++; count%19 == 0 {
				r.fix(0, 0)
			}
			r.fix(0, 0)
		})
		r.wantStatus("sensor tag", rosmsg.DiagnosticWarn, "duplicate")
		r.wantNear("the changes of level", float64(r.levelChanges("sensor tag")), 1, 0)
	})
}

func TestASensorThatDiesIsReportedAndASlowOneIsNot(t *testing.T) {
	withNode(t, tagFile, "", func(r *rig) {
		r.walk(5 * time.Second)
		wait(5 * time.Second)
		r.wantStatus("sensor tag", rosmsg.DiagnosticError, "/tag has a publisher, but nothing has come")
		every(period, time.Second, func(t float64) { r.fix(10+t, 0) })
		r.wantStatus("sensor tag", rosmsg.DiagnosticOK)
	})
	withNode(t, tagFile, "", func(r *rig) {
		every(8*time.Second, 2*time.Minute, func(float64) { r.fix(0, 0) })
		r.wantNear("the changes of level, before its period is known", float64(r.levelChanges("sensor tag")), 2, 0)
	})
}

func TestTheAdviceNamesTheRadiusThatMendsTheInnovations(t *testing.T) {
	for _, c := range []struct {
		w      *wanderer
		radius string
		value  float64
	}{{newWanderer(1, 5), "sensors.tag.theta_v", 0.6}, {newWanderer(8, 1), "theta_w", 3.5}} {
		withNode(t, tagFile, "", func(r *rig) {
			r.follow(c.w, 15*time.Second)
			r.wantStatus("sensor tag", rosmsg.DiagnosticWarn, ", or raise "+c.radius+" (now 0)")
			r.wantLogged(", or raise "+c.radius, 1)
			check(r, r.set(c.radius, rosparam.Of(c.value)))
			r.follow(c.w, 30*time.Second)
			r.wantStatus("sensor tag", rosmsg.DiagnosticOK)
			r.wantNear("the changes of level", float64(r.levelChanges("sensor tag")), 2, 0)
		})
	}
}

func TestStepsThatTheConstantGainCannotServeAreReported(t *testing.T) {
	withNode(t, tagFile, "mode:=steady_state model.dt:=0.05", func(r *rig) {
		r.walk(3 * time.Second)
		r.wantStatus("solver", rosmsg.DiagnosticWarn, "the steady-state gain could not serve", "model.dt")
		r.wantCounts("solver", map[string]float64{"off_design_stages": 30})
	})
}

func TestStagesThatRunOutOfBudgetAreReported(t *testing.T) {
	withNode(t, tagFile, "solver.max_evaluations:=1 theta_w:=5 theta_v:=5", func(r *rig) {
		w := newWanderer(1, 1)
		every(period, 3*time.Second, func(float64) {
			r.send("tag", w.next(time.Now().Add(-time.Duration(w.random.IntN(90))*time.Millisecond)))
		})
		r.wantStatus("solver", rosmsg.DiagnosticWarn, "ran out of their budget", "solver.max_evaluations")
	})
}
