package fusion_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

var (
	wheeledRuns  = flag.Int("runs", 2, "the number of seeded runs for each case of TestWheeledRobot")
	wheeledGrade = flag.Float64("grade", 1, "a factor on the true deviation of every sensor in TestWheeledRobot")
)

// The wheeled robot's true noise. Densities are per second: the wheels slip, and a driver wanders.
var (
	wheeledDensity = rigid.State{
		rigid.X: 1e-3, rigid.Y: 1e-3, rigid.Yaw: 1e-4,
		rigid.Vx: 1e-2, rigid.Vy: 1e-3, rigid.Vyaw: 1e-1, rigid.Ax: 0.3, rigid.Ay: 1e-3,
	}
	wheeledSensors = []struct {
		name, typeName string
		every          int // of the 10 ms ticks
		states         []int
		deviations     []float64
	}{
		{"gnss", "sensor_msgs/msg/NavSatFix", 20, []int{rigid.X, rigid.Y}, []float64{1, 1}},
		{"imu", "sensor_msgs/msg/Imu", 2, []int{rigid.Yaw, rigid.Vyaw, rigid.Ax}, []float64{0.05, 0.01, 0.15}},
		{"wheels", "nav_msgs/msg/Odometry", 4, []int{rigid.Vx, rigid.Vy, rigid.Vyaw}, []float64{0.05, 0.05, 0.05}},
	}
)

const (
	wheeledTick    = 0.01
	wheeledSeconds = 30
)

// wheeledRun is a drive, with the truth at every tick.
type wheeledRun struct {
	truth        []rigid.State
	measurements []sensor.Measurement
}

// simulateWheeled drives a unicycle about 1 m/s. It shares no code with the filter's model.
func simulateWheeled(seed int) (run wheeledRun) {
	rng := rand.New(rand.NewPCG(uint64(seed), 5))
	s := rigid.State{rigid.Yaw: 6*rng.Float64() - 3, rigid.Vx: 1}
	for tick := range int(wheeledSeconds / wheeledTick) {
		run.truth = append(run.truth, s)
		for i, source := range wheeledSensors {
			if tick%source.every != 0 {
				continue
			}
			m := sensor.Measurement{Sensor: i, Stamp: at(float64(tick) * wheeledTick)}
			for k, state := range source.states {
				m.Values = append(m.Values, s[state]+*wheeledGrade*source.deviations[k]*rng.NormFloat64())
			}
			switch source.states[0] {
			case rigid.X:
				m.Geometry = fixOf(i, 0, r3.Vec{X: m.Values[0], Y: m.Values[1]}).Geometry
			case rigid.Yaw:
				m.Geometry.Pose.Rotation, m.Geometry.HasAttitude = spatial.FromEuler(0, 0, m.Values[0]), true
			}
			run.measurements = append(run.measurements, m)
		}
		sin, cos := math.Sincos(s[rigid.Yaw])
		rate := rigid.State{
			rigid.X: cos*s[rigid.Vx] - sin*s[rigid.Vy], rigid.Y: sin*s[rigid.Vx] + cos*s[rigid.Vy], rigid.Yaw: s[rigid.Vyaw],
			rigid.Vx: s[rigid.Ax], rigid.Vy: s[rigid.Ay] - s[rigid.Vy]/2, rigid.Vyaw: -s[rigid.Vyaw] / 2,
			rigid.Ax: (1 - s[rigid.Vx] - s[rigid.Ax]) / 2, rigid.Ay: -s[rigid.Ay],
		}
		for i := range s {
			s[i] += wheeledTick*rate[i] + math.Sqrt(wheeledTick*wheeledDensity[i])*rng.NormFloat64()
		}
	}
	return run
}

func yamlList(values []float64, f func(float64) float64) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = fmt.Sprintf("%e", f(v))
	}
	return "[" + strings.Join(texts, ", ") + "]"
}

// wheeledFile gives the filter the true covariances times the factors q and r.
func wheeledFile(q, r float64) string {
	text := fmt.Sprintf("two_d_mode: true\ndatum: [0.0, 0.0, 0.0]\ninitial_covariance: 0.1\nmodel: {type: rigid_body, process_noise_density: %s}\nsensors:",
		yamlList(wheeledDensity[:], func(v float64) float64 { return q * v }))
	for _, source := range wheeledSensors {
		var names []string
		for _, state := range source.states {
			names = append(names, rigid.Names[state])
		}
		text += fmt.Sprintf("\n  %s: {type: %s, measures: [%s], covariance: %s}", source.name, source.typeName, strings.Join(names, ", "),
			yamlList(source.deviations, func(v float64) float64 { return r * (*wheeledGrade * v) * (*wheeledGrade * v) }))
	}
	return text
}

// wheeledScore holds root mean squared errors, and the mean normalised error squared, which is 1 for an honest covariance.
type wheeledScore struct{ position, heading, speed, turn, consistency float64 }

// overall is the geometric mean of the four errors, which has no preferred unit.
func (s wheeledScore) overall() float64 { return math.Pow(s.position*s.heading*s.speed*s.turn, 0.25) }

func scoreWheeled(t *testing.T, runs []wheeledRun, parameters string, overrides ...string) (score wheeledScore) {
	scored := []int{rigid.X, rigid.Y, rigid.Yaw, rigid.Vx, rigid.Vyaw}
	e, p, solved := mat.NewVecDense(len(scored), nil), new(mat.SymDense), new(mat.VecDense)
	var count float64
	for _, run := range runs {
		b := start(t, parameters, overrides...)
		for i := range run.measurements {
			b.Add(&run.measurements[i])
		}
		for estimate := b.Next(); estimate != nil; estimate = b.Next() {
			tick := int(math.Round(float64(estimate.Stamp) / 1e9 / wheeledTick))
			if float64(tick)*wheeledTick < 5 || tick%10 != 0 { // The start is the same for all.
				continue
			}
			for i, state := range scored {
				e.SetVec(i, estimate.State[state]-run.truth[tick][state])
			}
			e.SetVec(2, spatial.Wrap(e.AtVec(2)))
			p.SubsetSym(mat.NewSymDense(rigid.States, estimate.Covariance), scored)
			if err := solved.SolveVec(p, e); err != nil {
				t.Fatal(err)
			}
			square := func(i int) float64 { return e.AtVec(i) * e.AtVec(i) }
			score = wheeledScore{
				score.position + square(0) + square(1), score.heading + square(2), score.speed + square(3), score.turn + square(4),
				score.consistency + mat.Dot(e, solved)/float64(len(scored)),
			}
			count++
		}
	}
	rms := func(sum float64) float64 { return math.Sqrt(sum / count) }
	return wheeledScore{rms(score.position), rms(score.heading), rms(score.speed), rms(score.turn), score.consistency / count}
}

// TestWheeledRobot is the evidence for the rigid body's default radii. With -v it prints the table in docs/radii.md.
func TestWheeledRobot(t *testing.T) {
	var runs []wheeledRun
	for seed := range *wheeledRuns {
		runs = append(runs, simulateWheeled(seed))
	}
	table := "\n| Covariances given | Position, m | Heading, mrad | Speed, mm/s | Turn rate, mrad/s | Consistency |\n|---|---|---|---|---|---|\n"
	row := func(name string, zero, robust wheeledScore) {
		table += fmt.Sprintf("| %s | %.3f / %.3f | %.1f / %.1f | %.1f / %.1f | %.1f / %.1f | %.3g / %.3g |\n", name,
			zero.position, robust.position, 1e3*zero.heading, 1e3*robust.heading, 1e3*zero.speed, 1e3*robust.speed,
			1e3*zero.turn, 1e3*robust.turn, zero.consistency, robust.consistency)
	}
	compare := func(name string, q, r float64) (zero, robust wheeledScore) {
		zero, robust = scoreWheeled(t, runs, wheeledFile(q, r), "radii:=zero"), scoreWheeled(t, runs, wheeledFile(q, r))
		row(name, zero, robust)
		return zero, robust
	}

	zero, robust := compare("right", 1, 1)
	wantNear(t, "the consistency of the Kalman filter with the right covariances", zero.consistency, 1, 0.4)
	if robust.position > 1.15*zero.position || robust.overall() > 1.15*zero.overall() {
		t.Errorf("with the right covariances the default radii cost too much: %+v against %+v", robust, zero)
	}
	var mean [2]wheeledScore
	for _, wrong := range []struct {
		name string
		q, r float64
	}{
		{"R ÷ 100", 1, 0.01}, {"R ÷ 10", 1, 0.1}, {"R × 10", 1, 10}, {"R × 100", 1, 100},
		{"Q ÷ 100", 0.01, 1}, {"Q ÷ 10", 0.1, 1}, {"Q × 10", 10, 1}, {"Q × 100", 100, 1},
	} {
		zero, robust = compare(wrong.name, wrong.q, wrong.r)
		for i, s := range []wheeledScore{zero, robust} {
			m := mean[i]
			mean[i] = wheeledScore{m.position + s.position/8, m.heading + s.heading/8, m.speed + s.speed/8, m.turn + s.turn/8, m.consistency + s.consistency/8}
		}
	}
	row("mean of the wrong", mean[0], mean[1])
	t.Log(table)
	if mean[1].position >= mean[0].position || mean[1].overall() >= mean[0].overall() {
		t.Errorf("the default radii do not lower the mean error: %+v against %+v", mean[1], mean[0])
	}
}
