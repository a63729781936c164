package estimator_test

import (
	"math"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

func (r *rig) clock(now time.Time) {
	r.send("/clock", &rosmsg.Clock{Clock: rosmsg.TimeOf(now.UnixNano())})
}

func simulated(seconds float64) time.Time { return time.Unix(100, int64(math.Round(seconds*1e9))) }

func (r *rig) age() float64 {
	return time.Since(time.Unix(0, last(r, r.estimates).Header.Stamp.Nanos())).Seconds()
}

func TestAMissingClockBlocksNothingAndALateOneIsFollowed(t *testing.T) {
	withNode(t, tagFile, "use_sim_time:=true frequency:=5", func(r *rig) {
		every(period, 4*time.Second, func(t float64) { r.send("tag", fixAt(simulated(t), t, 0)) })
		r.wantEstimates(20, 20)
		r.wantLogged("nothing has come on /clock", 1)
		r.wantStatus("filter", rosmsg.DiagnosticWarn, "/clock is silent")
		check(r, r.set("theta_v", rosparam.Of(0.1)))

		every(period, 4*time.Second, func(t float64) {
			r.send("tag", fixAt(simulated(4+t), 4+t, 0))
			r.clock(simulated(4 + t))
		})
		r.wantEstimates(39, 41)
		r.wantStatus("filter", rosmsg.DiagnosticOK)
		r.wantStatus("sensor tag", rosmsg.DiagnosticOK)
	})
}

func TestAnEKFNodeFileCanUseSimTime(t *testing.T) {
	const file = `drkf_node:
  ros__parameters:
    use_sim_time: true
    odom0: odom
    odom0_config: [false, false, false, false, false, false, true, true, true, true, true, true, false, false, false]
`
	withNode(t, file, "", func(r *rig) {
		wait(4 * time.Second)
		r.wantStatus("filter", rosmsg.DiagnosticWarn, "/clock is silent")
	})
}

func TestASlowClockIsExplainedAndStepsComeFromStamps(t *testing.T) {
	withNode(t, tagFile, "use_sim_time:=true frequency:=50", func(r *rig) {
		step := 0
		every(20*time.Millisecond, 5*time.Second, func(t float64) {
			if r.send("tag", fixAt(simulated(t), t, 0)); step%5 == 0 {
				r.clock(simulated(t))
			}
			step++
		})
		r.wantEstimates(49, 51)
		r.wantState("vx", 1, 1e-3)
		r.wantStatus("filter", rosmsg.DiagnosticWarn, "/clock ticks 10 times", "50 Hz")
		r.wantLogged("/clock ticks", 1)
	})
}

func TestASimulationInSlowMotionIsNotASlowClock(t *testing.T) {
	withNode(t, tagFile, "use_sim_time:=true frequency:=50", func(r *rig) {
		every(period, 5*time.Second, func(t float64) {
			r.clock(simulated(t / 10))
			r.send("tag", fixAt(simulated(t/10), 0, 0))
		})
		r.wantLogged("WARN", 0)
		r.wantNear("the rate", r.figure("sensor tag", "rate_hz"), 100, 5)
	})
}

func TestALoopingBagResetsTheFilterOnce(t *testing.T) {
	for _, frequency := range []string{"0", "20"} {
		withNode(t, robotFile, "use_sim_time:=true frequency:="+frequency, func(r *rig) {
			lap := func(withFrames bool) {
				every(period, 5*time.Second, func(t float64) {
					wheels, imu, mount := odometry(1), gyro("gimbal", 0), link("base_link", "gimbal", 0, yawed(0))
					stamp := rosmsg.TimeOf(simulated(t).UnixNano())
					wheels.Header.Stamp, imu.Header.Stamp, mount.Transforms[0].Header.Stamp = stamp, stamp, stamp
					if r.clock(simulated(t)); withFrames {
						r.send("/tf", mount)
					}
					r.send("odom", wheels)
					r.send("imu", imu)
				})
			}
			lap(true)
			first := r.state("x")
			r.wantNear("x after one lap", first, 4.9, 0.15)
			lap(false)
			r.wantState("x", first, 0.15)
			r.wantLogged("time jumped back", 1)
			r.wantLogged(`no transform from "gimbal"`, 1)
			r.wantCounts("filter", map[string]float64{"restarts": 1})
		})
	}
}

func TestARepeatedStampIsPublishedOnce(t *testing.T) {
	withNode(t, tagFile, "", func(r *rig) {
		every(period, time.Second, func(t float64) {
			r.fix(t, 0)
			r.fix(t, 0)
		})
		r.wantEstimates(10, 10)
		r.wantCounts("sensor tag", map[string]float64{"dropped_duplicate": 10})
	})
}

func TestAFixedRateWaitsForNewsUntilTheSensorsTimeOut(t *testing.T) {
	withNode(t, tagFile, "frequency:=50 sensor_timeout:=0.5", func(r *rig) {
		r.walk(3 * time.Second)
		wait(300 * time.Millisecond)
		r.wantEstimates(30, 30)
		wait(1100 * time.Millisecond)
		r.wantEstimates(79, 81)
		r.wantNear("the estimate's age", r.age(), 0, 0.02)
		r.wantState("x", 4.4, 0.03)
	})
}

func TestPredictToCurrentTimeMakesUpForTheDelay(t *testing.T) {
	withNode(t, tagFile, "frequency:=50 predict_to_current_time:=true", func(r *rig) {
		every(period, 3*time.Second, func(t float64) { r.send("tag", fixAt(time.Now().Add(-300*time.Millisecond), t, 0)) })
		r.wantEstimates(149, 151)
		r.wantNear("the estimate's age", r.age(), 0, 0.02)
		r.wantState("x", 3.3, 0.03)
	})
}

func TestLateSensorsDoNotStarveTheOutputAfterAPrediction(t *testing.T) {
	withNode(t, tagFile, "frequency:=10 sensor_timeout:=1", func(r *rig) {
		lagging := func(x float64) func(float64) {
			return func(float64) { r.send("tag", fixAt(time.Now().Add(-700*time.Millisecond), x, 0)) }
		}
		every(period, time.Second, lagging(0))
		wait(2 * time.Second)
		before := len(r.estimates.Messages())
		every(period, 3*time.Second, lagging(5))
		r.wantEstimates(before+29, before+31)
		r.wantState("x", 5, 0.1)
	})
}

func TestABacklogAfterAnOutageDoesNotTurnTheOutputBack(t *testing.T) {
	withNode(t, tagFile, "frequency:=10", func(r *rig) {
		start := time.Now()
		r.walk(time.Second)
		wait(20 * time.Second)
		for k := 10; k < 260; k++ {
			r.send("tag", fixAt(start.Add(time.Duration(k)*period), float64(k)/10, 0))
			wait(20 * time.Millisecond)
		}
		r.wantEstimates(200, 261)
	})
}

func TestStampsOnAnotherClockHintAtSimTimeAndAreStillPredicted(t *testing.T) {
	withNode(t, tagFile, "frequency:=20 predict_to_current_time:=true", func(r *rig) {
		every(period, 3*time.Second, func(t float64) { r.send("tag", fixAt(simulated(t), t, 0)) })
		r.wantEstimates(59, 61)
		r.wantState("x", 3, 0.06)
		r.wantStatus("sensor tag", rosmsg.DiagnosticWarn, "behind the node's clock", "set use_sim_time to true")
		r.wantLogged("set use_sim_time to true", 1)
	})
}
