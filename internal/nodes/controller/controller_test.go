package controller

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/msgs"
)

func stops(value float64) []float64 { return slices.Repeat([]float64{value}, stopRepeats) }

func TestItIsSilentUntilItHasAnEstimateAndAReference(t *testing.T) {
	withNode(t, integrator, func(r *rig) {
		r.wantStatus(rosmsg.DiagnosticWarn, "no estimate has come", "/drkf_node/estimate has no publisher")
		r.estimate(estimateOf(1))
		r.log.Wait(r, "not commanding: there is no reference")
		r.wantControls()
		r.refer(5)
		r.estimate(estimateOf(1))
		r.wantControls(2)
	})
}

func TestStatesArePickedByNameAndTheNoiseMeanIsPlannedFor(t *testing.T) {
	withNode(t, integrator+"model.process_noise_mean:=[1]", func(r *rig) {
		r.refer(5)
		r.estimate(&msgs.StateEstimate{Header: header(time.Now(), ""), StateNames: []string{"bias", "x"}, State: []float64{math.NaN(), 3}})
		r.wantControls(0.5)
	})
}

func TestATrajectoryIsSampledOneStepAfterTheEstimate(t *testing.T) {
	withNode(t, integrator, func(r *rig) {
		r.refer(now()+0.15, 2, now()+0.35, 6)
		for range 5 {
			r.estimate(estimateOf(0))
			time.Sleep(period)
		}
		r.wantControls(1, 1.5, 2.5, 3, 3)
	})
}

// With r₁ = 0 and r₂ = 5, the cost u₀² + u₁² + u₀² + (u₀ + u₁ − 5)² is least at u₀ = 1.
func TestPreviewActsAhead(t *testing.T) {
	withNode(t, integrator+"horizon:=2", func(r *rig) {
		r.refer(now()+0.1, 0, now()+0.2, 5)
		r.estimate(estimateOf(0))
		r.wantControls(1)
	})
}

func pathOf(frame string, step time.Duration, points ...rosmsg.Point) *rosmsg.Path {
	path := &rosmsg.Path{Header: header(time.Now(), frame)}
	for i, p := range points {
		path.Poses = append(path.Poses, rosmsg.PoseStamped{Header: header(time.Now().Add(time.Duration(i)*step), ""), Pose: rosmsg.Pose{Position: p}})
	}
	return path
}

func TestAPathGivesPositionsAndTheirSlopes(t *testing.T) {
	data := rosmsg.Marshal(nil, pathOf("", time.Second, rosmsg.Point{Y: 1}, rosmsg.Point{X: 2, Y: 2}, rosmsg.Point{X: 6, Y: 5}))
	got, err := readPath(data, []string{"vy", "x", "y", "bias"})
	if want := [][]float64{{1, 0, 1, 0}, {2, 2, 2, 0}, {0, 6, 5, 0}}; err != nil || !floats.EqualApprox(slices.Concat(got.points...), slices.Concat(want...), 1e-5) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := readPath(data, []string{"angle"}); err == nil {
		t.Error("a model with no position took a path")
	}
}

func TestAPathsPosesCarryFramesToo(t *testing.T) {
	withNode(t, integrator, func(r *rig) {
		for _, frames := range [][2]string{{"/odom", "odom"}, {"odom", "map"}, {"", "map"}} {
			path := pathOf(frames[0], time.Second, rosmsg.Point{}, rosmsg.Point{X: 20})
			path.Poses[1].Header.FrameID = frames[1]
			r.send("path", path)
			r.estimate(estimateOf(0))
		}
		r.wantControls(1, 1, 0)
		r.log.Wait(r, `mixes the frames "odom" and "map"`)
		r.log.Wait(r, `the path is in the frame "map"`)
	})
}

func TestAPathMustShareTheEstimatesFrame(t *testing.T) {
	withNode(t, integrator, func(r *rig) {
		for _, frame := range []string{"odom", "map"} {
			r.send("path", pathOf(frame, time.Second, rosmsg.Point{}, rosmsg.Point{X: 20}))
			r.estimate(estimateOf(0))
		}
		r.wantControls(1, 0)
		r.log.Wait(r, `the path is in the frame "map"`)
	})
}

func TestStaleEstimatesStopItAndFreshOnesResumeIt(t *testing.T) {
	withNode(t, integrator+"stop_input:=-0.25", func(r *rig) {
		r.refer(4)
		r.estimate(estimateOf(0))
		time.Sleep(3 * period)
		r.wantControls(2)
		time.Sleep(period)
		r.wantControls(-0.25)
		time.Sleep(time.Minute)
		r.wantControls(stops(-0.25)[1:]...)
		r.log.Wait(r, "stopped commanding, and published the stop input [-0.25]: the latest estimate is stale")
		r.wantStatus(rosmsg.DiagnosticError, "not commanding", "stops=1")

		time.Sleep(8 * period)
		r.estimate(estimateOf(2))
		r.wantControls(1)
		r.log.Wait(r, "resumed commanding")
		r.wantStatus(rosmsg.DiagnosticOK, "controls=2")
	})
}

func TestAnUncertainEstimateStopsIt(t *testing.T) {
	withNode(t, integrator+"max_variance:=2 input_min:=0.5", func(r *rig) {
		r.refer(4)
		for _, covariance := range [][]float64{{1}, {3}, {math.NaN()}, nil, {2}} {
			e := estimateOf(0)
			e.Covariance = covariance
			r.estimate(e)
		}
		r.wantControls(2, 0.5, 2)
	})
}

func TestItStopsThePlantAsItShutsDown(t *testing.T) {
	withNode(t, integrator, func(r *rig) {
		r.refer(4)
		r.estimate(estimateOf(0))
		r.wantControls(2)
		r.shutDown()
		r.wantControls(stops(0)...)
	})
}

func TestSimulatedTime(t *testing.T) {
	withNode(t, integrator+"use_sim_time:=true", func(r *rig) {
		at := func(seconds int64) {
			e := estimateOf(0)
			e.Header = header(time.Unix(seconds, 0), "")
			r.send("/clock", &rosmsg.Clock{Clock: e.Header.Stamp})
			r.estimate(e)
		}
		r.refer(50, 4, 60, 4)
		r.estimate(estimateOf(0))
		r.log.Wait(r, "/clock is silent")
		at(50)
		time.Sleep(2 * time.Second) // a pause
		r.wantControls(2)
		time.Sleep(10 * time.Second) // a clock that has died
		r.wantControls(stops(0)...)
		at(51)
		r.wantControls(2)

		at(1)
		r.wantStatus(rosmsg.DiagnosticError, "there is no reference")
		r.log.Wait(r, "time went back")
	})
}

func TestBadEstimatesAreCountedAndDropped(t *testing.T) {
	for text, spoil := range map[string]func(*msgs.StateEstimate){
		"its x is NaN":         func(e *msgs.StateEstimate) { e.State[0] = math.NaN() },
		"its x is 1e+300":      func(e *msgs.StateEstimate) { e.State[0] = 1e300 },
		"0 values for 1 name":  func(e *msgs.StateEstimate) { e.State = nil },
		`has no state "x"`:     func(e *msgs.StateEstimate) { e.StateNames[0] = "y" },
		"2 s old":              func(e *msgs.StateEstimate) { e.Header.Stamp.Sec -= 2 },
		"2 s in the future":    func(e *msgs.StateEstimate) { e.Header.Stamp.Sec += 2 },
		"check use_sim_time":   func(e *msgs.StateEstimate) { e.Header.Stamp.Sec = 0 },
		"malformed drkf/msg/S": nil,
	} {
		withNode(t, integrator+"estimate_timeout:=1.5", func(r *rig) {
			r.refer(4)
			r.estimate(estimateOf(0))
			if e := estimateOf(1); spoil != nil {
				spoil(e)
				r.estimate(e)
			} else {
				r.sendRaw("drkf_node/estimate", e, rosmsg.Marshal(nil, e)[:20])
			}
			r.wantStatus(rosmsg.DiagnosticWarn, "dropped_estimates=1")
			r.wantControls(2)
			r.log.Wait(r, text)
		})
	}
}

func TestBadReferencesLeaveTheLastInForce(t *testing.T) {
	for text, send := range map[string]func(*rig){
		"it has 0 values":           func(r *rig) { r.refer() },
		"it has 3 values":           func(r *rig) { r.refer(1, 2, 3) },
		"point 1 holds +Inf":        func(r *rig) { r.refer(math.Inf(1)) },
		"time of point 1 is NaN":    func(r *rig) { r.refer(math.NaN(), 1) },
		"later than the one before": func(r *rig) { r.send("path", pathOf("", 0, rosmsg.Point{}, rosmsg.Point{})) },
		"on the node's clock":       func(r *rig) { r.refer(0, 1, 10, 2) },
		"has 0 poses":               func(r *rig) { r.send("path", pathOf("", 0)) },
		"malformed std_msgs":        func(r *rig) { r.sendRaw("reference", new(rosmsg.Float64MultiArray), []byte{0, 1, 0, 0, 9}) },
		"malformed nav_msgs":        func(r *rig) { r.sendRaw("path", new(rosmsg.Path), []byte{0, 1, 0, 0, 9}) },
	} {
		withNode(t, integrator+"estimate_timeout:=2", func(r *rig) {
			r.refer(4)
			send(r)
			r.estimate(estimateOf(0))
			r.wantStatus(rosmsg.DiagnosticWarn, "dropped_references=1")
			r.wantControls(2)
			r.log.Wait(r, text)
		})
	}
}

func TestLiveChangesApplyOrAreRefusedWhole(t *testing.T) {
	withNode(t, integrator, func(r *rig) {
		r.refer(4)
		for _, c := range []struct {
			name, refusal string
			value         rosparam.Value
			control       float64
		}{
			{"state_weight", "", rosparam.Of(3.0), 3},
			{"input_max", "", rosparam.Of(2.5), 2.5},
			{"input_min", "above its input_max", rosparam.Of(3.0), 2.5},
			{"input_weight", "positive definite", rosparam.Of(0.0), 2.5},
			{"model.dt", "model.dt", rosparam.Of(1.0), 2.5},
			{"input_max", "", rosparam.Value{}, 3},
			{"horizon", "", rosparam.Of(2), 60.0 / 19},
		} {
			if err := r.set(c.name, c.value); (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
				r.Errorf("setting %s gave %v", c.name, err)
			}
			r.estimate(estimateOf(0))
			r.wantControls(c.control)
		}
	})
}

func TestASolveThatIsCutShortIsReported(t *testing.T) {
	withNode(t, integrator+"horizon:=10 input_max:=1 max_iterations:=1 estimate_timeout:=2", func(r *rig) {
		r.refer(8)
		r.estimate(estimateOf(0))
		r.wantControls(1)
		r.wantStatus(rosmsg.DiagnosticWarn, "suboptimal_controls=1")
	})
}

func TestBadParametersAreNamed(t *testing.T) {
	for rules, text := range map[string]string{
		"":                                                     "model.type is missing",
		"model.type:=rigid_body":                               "one of linear",
		"model.type:=linear model.A:=[1]":                      "cannot be steered",
		integrator + "state_weight:=[1,2]":                     "state_weight has 2 values",
		integrator + "input_min:=[1,2]":                        "input_min has 2 values",
		integrator + "input_max:=1 stop_input:=2":              "outside its bounds",
		integrator + "estimate_timeout:=0.05":                  "must exceed model.dt",
		integrator + "model.B:=[1,1] horizon:=501":             "the limit is 500",
		integrator + "model.type:=continuous model.A:=[1e9]":   "step of the model overflows",
		integrator + "model.A:=[1e9] model.B:=[0] horizon:=50": "shorten the horizon",
	} {
		log := new(rostest.Output)
		if status := execute(rostest.Context(t), new(rostest.Network), rules, log); status != 2 || !strings.Contains(log.String(), text) {
			t.Errorf("%q gave status %d and: %s", rules, status, log)
		}
	}
}

func TestThePageListsEveryParameter(t *testing.T) {
	page, err := os.ReadFile(testenv.Path("docs/mpc.md"))
	for _, spec := range table.Specs {
		if err != nil || !strings.Contains(string(page), "`"+spec.Name+"`") {
			t.Errorf("docs/mpc.md lacks %s: %v", spec.Name, err)
		}
	}
}
