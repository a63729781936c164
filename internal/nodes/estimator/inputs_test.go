package estimator_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/msgs"
)

func TestABestEffortPublisherIsHeardByDefault(t *testing.T) {
	withNode(t, tagFile, "", func(r *rig) {
		r.advertise("tag", new(rosmsg.PointStamped), ros.BestEffort(5))
		r.walk(time.Second)
		r.wantEstimates(10, 10)
	})
}

func TestAReliableOverrideSaysWhyItHearsNothing(t *testing.T) {
	withNode(t, tagFile, "sensors.tag.reliability:=reliable", func(r *rig) {
		r.advertise("tag", new(rosmsg.PointStamped), ros.BestEffort(5))
		r.walk(4 * time.Second)
		r.wantEstimates(0, 0)
		r.wantStatus("sensor tag", rosmsg.DiagnosticError, "/tag is published best effort")
	})
}

func TestAMissingPublisherAndAnotherTypeAreNamedWithinSeconds(t *testing.T) {
	withNode(t, tagFile, "", func(r *rig) {
		wait(4 * time.Second)
		r.wantLogged("sensor tag: /tag has no publisher", 1)
		r.wantStatus("filter", rosmsg.DiagnosticWarn, "waiting for the first measurement")
		r.send("tag", new(rosmsg.PoseStamped))
		wait(time.Second)
		r.wantLogged("/tag is published as geometry_msgs/msg/PoseStamped", 1)
		r.wantStatus("sensor tag", rosmsg.DiagnosticError, "geometry_msgs/msg/PoseStamped")
	})
}

func TestAMalformedMessageIsCountedAndDropped(t *testing.T) {
	withNode(t, tagFile, "", func(r *rig) {
		r.walk(time.Second)
		for range 5 {
			check(r, r.publishers["tag"].PublishRaw([]byte{0, 1, 0, 0, 7}))
		}
		r.fix(1, 0)
		r.wantEstimates(11, 11)
		r.wantLogged("sensor tag: dropped a malformed message", 1)
		r.wantCounts("sensor tag", map[string]float64{"dropped_malformed": 5, "dropped": 5, "fused": 11, "received": 16})
	})
}

func TestBadStampsAreCountedAndDoNotStallTheFilter(t *testing.T) {
	withNode(t, tagFile, "", func(r *rig) {
		bad := map[float64]time.Time{1: time.Unix(0, 0), 2: time.Now().AddDate(1, 0, 0), 3: time.Now().Add(-time.Hour)}
		every(period, 4*time.Second, func(t float64) {
			if stamp, ok := bad[t]; ok {
				r.send("tag", fixAt(stamp, 100, 100))
			}
			r.fix(t, 0)
		})
		r.wantEstimates(40, 40)
		r.wantState("x", 3.9, 0.01)
		r.wantCounts("sensor tag", map[string]float64{"zero_stamp": 1, "dropped_future": 1, "dropped_late": 2, "fused": 40})
	})
}

func TestALateMeasurementGivesTheSameStateAsAPromptOne(t *testing.T) {
	finalAfter := func(order ...int) (final *msgs.StateEstimate) {
		withNode(t, tagFile, "theta_w:=0.1 theta_v:=0.2", func(r *rig) {
			start := time.Now()
			for _, k := range order {
				r.send("tag", fixAt(start.Add(time.Duration(k)*period), math.Sin(float64(k)), float64(k*k)))
			}
			r.wantEstimates(1, len(order))
			final = last(r, r.estimates)
		})
		return final
	}
	prompt, late := finalAfter(0, 1, 2, 3, 4, 5, 6), finalAfter(0, 1, 4, 2, 5, 3, 6)
	if !slices.Equal(prompt.State, late.State) || !slices.Equal(prompt.Covariance, late.Covariance) {
		t.Errorf("in order: %v\nlate: %v", prompt, late)
	}
}

func TestABurstOfLateMeasurementsIsFusedWithNothingAfterIt(t *testing.T) {
	withNode(t, tagFile, "frequency:=10", func(r *rig) {
		r.fix(0, 0)
		wait(900 * time.Millisecond)
		r.fix(0, 0)
		for k := range 50 {
			check(r, r.publishers["tag"].Publish(fixAt(time.Now().Add(-time.Duration(k+1)*time.Millisecond), 1, 0)))
		}
		wait(period)
		r.wantState("x", 1, 0.2)
		r.wantCounts("sensor tag", map[string]float64{"fused": 52})
	})
}

func TestAZeroCovarianceIsUnknownAndNotPerfect(t *testing.T) {
	withNode(t, robotFile, "", func(r *rig) {
		variance := func() float64 {
			every(period, 2*time.Second, func(float64) {
				m := odometry(1)
				m.Twist.Covariance = [36]float64{}
				r.send("odom", m)
			})
			const vx = 6
			return last(r, r.estimates).Covariance[vx*15+vx]
		}
		byDefault := variance()
		r.wantLogged("sensor wheels: a variance of zero means unknown", 1)
		check(r, r.set("sensors.wheels.covariance", rosparam.Of(1.0)))
		if configured := variance(); byDefault < 1e-3 || configured < 3*byDefault {
			r.Errorf("the variance of vx is %g by default and %g as configured", byDefault, configured)
		}
	})
}

func TestAnAbsentIMUBlockIsLeftOutUnlessItHasAConfiguredCovariance(t *testing.T) {
	withNode(t, robotFile, "", func(r *rig) {
		turn := func(float64) {
			m := gyro("base_link", 0.5)
			m.AngularVelocityCovariance[0] = -1
			r.send("odom", odometry(0))
			r.send("imu", m)
		}
		every(period, time.Second, turn)
		r.wantLogged("sensor imu: left out values that the message marks as absent", 1)
		r.wantState("vyaw", 0, 0)
		check(r, r.set("sensors.imu.covariance", rosparam.Of(1e-4)))
		every(period, time.Second, turn)
		r.wantState("vyaw", 0.5, 0.01)
	})
}

func TestNaNAndZeroQuaternionsAreLeftOutAndNeverPublished(t *testing.T) {
	file := strings.NewReplacer("measures: [vx, vy]", "measures: [x, y, yaw]").Replace(robotFile)
	withNode(t, file, "", func(r *rig) {
		poses := collect[rosmsg.Odometry](r, "odometry/filtered")
		for _, spoil := range []func(*rosmsg.Pose){
			func(*rosmsg.Pose) {},
			func(p *rosmsg.Pose) { p.Position.X = math.NaN() },
			func(p *rosmsg.Pose) { p.Position.Y = math.Inf(-1) },
			func(p *rosmsg.Pose) { p.Orientation = rosmsg.Quaternion{} },
			func(p *rosmsg.Pose) { *p = rosmsg.Pose{Position: rosmsg.Point{X: math.NaN(), Y: math.NaN()}} },
		} {
			m := odometry(0)
			m.Pose.Pose = rosmsg.Pose{Position: rosmsg.Point{X: 1, Y: 2}, Orientation: yawed(0.5)}
			spoil(&m.Pose.Pose)
			r.send("odom", m)
			r.send("imu", gyro("base_link", 0))
			wait(period)
			pose := last(r, poses).Pose.Pose
			r.wantNear("x", pose.Position.X, 1, 1e-3)
			r.wantNear("y", pose.Position.Y, 2, 1e-3)
			r.wantNear("the quaternion's z", pose.Orientation.Z, yawed(0.5).Z, 1e-3)
		}
		r.wantLogged("sensor wheels: left out the part of a message that is NaN", 1)
		r.wantCounts("sensor wheels", map[string]float64{"not_finite": 3, "dropped_no_value": 1, "fused": 4})
	})
}

func TestTheGateRecoversAfterAGapAndAJump(t *testing.T) {
	withNode(t, tagFile, "sensors.tag.outliers:=reject model.process_noise_density:=1e-6", func(r *rig) {
		r.walk(3 * time.Second)
		wait(time.Minute)
		every(period, 5*time.Second, func(float64) { r.fix(-500, 40) })
		r.wantState("x", -500, 0.1)
		r.wantLogged("taking the sensor to be right", 1)
	})
}

func TestTheGateIsInStandardDeviations(t *testing.T) {
	// The prior and the sensor give the innovation a variance of 0.03 + 0.01, so 3 deviations are 0.6 m.
	const rules = "sensors.tag.outliers:=reject sensors.tag.outlier_threshold:=3 initial_state:=[0,0,0,0] initial_covariance:=0.03"
	for x, rejected := range map[float64]float64{0.599: 0, 0.601: 1} {
		withNode(t, tagFile, rules, func(r *rig) {
			r.fix(x, 0)
			r.wantCounts("sensor tag", map[string]float64{"dropped_rejected": rejected, "fused": 1 - rejected})
		})
	}
}

func TestTheControlMayBeTwistOrTwistStamped(t *testing.T) {
	withNode(t, robotFile, "control.topic:=cmd_vel", func(r *rig) {
		for _, speed := range []float64{0.5, -0.5, 0.25} {
			every(period, 10*time.Second, func(float64) {
				command := rosmsg.Twist{Linear: rosmsg.Vector3{X: speed}}
				if speed > 0 {
					r.send("cmd_vel", &command)
				} else {
					r.send("cmd_vel", &rosmsg.TwistStamped{Header: header(time.Now(), "base_link"), Twist: command})
				}
				r.send("imu", gyro("base_link", 0))
			})
			r.wantState("vx", speed, 0.02)
			check(r, r.publishers["cmd_vel"].Close())
			delete(r.publishers, "cmd_vel")
		}
	})
}

func TestABadControlIsCountedAndTheLastGoodOneHolds(t *testing.T) {
	withNode(t, tagFile, "control.topic:=u initial_state:=[0,0,0,0] initial_covariance:=0 sensors.tag.covariance:=1e9", func(r *rig) {
		for _, u := range [][]float64{{2, 0}, {1}, {math.NaN(), 0}} {
			r.send("u", &rosmsg.Float64MultiArray{Data: u})
		}
		every(period, 1100*time.Millisecond, func(float64) { r.fix(0, 0) })
		r.wantState("vx", 2, 1e-6)
		r.wantLogged("/u: dropped a malformed control message", 1)
		r.wantCounts("filter", map[string]float64{"control_received": 3, "control_dropped": 2})
		r.send("u", &rosmsg.Float64MultiArray{})
		wait(time.Second)
		r.wantStatus("filter", rosmsg.DiagnosticWarn, "3 of the last 4 known inputs were dropped")
	})
}

func TestOverloadShedsTheOldestCountsItAndStillAnswers(t *testing.T) {
	withNode(t, tagFile, "sensors.tag.queue_size:=10 theta_v:=0.1", func(r *rig) {
		publisher, start := r.advertise("tag", new(rosmsg.PointStamped), ros.Reliable(1)), time.Now()
		answered := make(chan error)
		go func() { answered <- r.set("theta_w", rosparam.Of(0.1)) }()
		// The flood lasts until the call is answered, which it therefore cannot wait out.
		sent := 0
		for flooding := true; flooding || sent < 20_000; sent++ {
			check(r, publisher.Publish(fixAt(start.Add(time.Duration(sent)*time.Microsecond), 1, 2)))
			select {
			case err := <-answered:
				check(r, err)
				flooding = false
			default:
			}
		}
		r.wantCounts("sensor tag", map[string]float64{"received": float64(sent)})
		shed := r.figure("sensor tag", "dropped_overflow")
		r.wantNear("shed and fused", shed+r.figure("sensor tag", "fused"), float64(sent), 0)
		r.wantStatus("sensor tag", rosmsg.DiagnosticWarn, "overflow")
		r.wantLogged("it shed the oldest", 1)
		if got, newest := last(r, r.estimates).Header.Stamp.Nanos(), start.Add(time.Duration(sent-1)*time.Microsecond); got != newest.UnixNano() {
			r.Errorf("the last estimate is stamped %v, and the last fix %v", time.Unix(0, got), newest)
		}
		every(period, 12*time.Second, func(float64) { r.fix(1, 2) })
		r.wantStatus("sensor tag", rosmsg.DiagnosticOK)
	})
}
