package ingest_test

import (
	"math"
	"testing"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// turnedFrame gives the intake a frame named site, a quarter turn from odom.
func turnedFrame(t *testing.T, in *ingest.Intake, static bool) {
	t.Helper()
	m := &rosmsg.TFMessage{Transforms: []rosmsg.TransformStamped{{
		Header: rosmsg.Header{Stamp: header.Stamp, FrameID: "odom"}, ChildFrameID: "site", Transform: rosmsg.Transform{Rotation: quarter},
	}}}
	if err := in.Transforms(rosmsg.Marshal(nil, m), static); err != nil {
		t.Fatal(err)
	}
}

func TestAPoseToSetHasTheCovarianceOfItsAnglesTurned(t *testing.T) {
	s := newSink(t, body, "measures: [x]")
	turnedFrame(t, s.Intake, true)
	m := &rosmsg.PoseWithCovarianceStamped{Header: rosmsg.Header{FrameID: "site"}}
	m.Pose.Pose.Orientation.W, m.Pose.Covariance[3*7] = 1, 0.5
	_, covariance, err := s.InWorld(m, 1)
	if err != nil || math.Abs(covariance[4*7]-0.5) > 1e-9 {
		t.Errorf("a variance in roll gives %v in pitch (%v)", covariance[4*7], err)
	}
}

type restarted struct {
	*sink
	count int
}

func (r *restarted) Restarts() int { return r.count }

func TestARestartForgetsTheMovingTransforms(t *testing.T) {
	engine := &restarted{sink: newSink(t, body, "measures: [x]")}
	in := ingest.New(engine)
	turnedFrame(t, in, false)
	_, before := in.Frames().Lookup("odom", "site", header.Stamp.Nanos())
	engine.count++
	_, after := in.Frames().Lookup("odom", "site", header.Stamp.Nanos())
	want(t, "whether it is known before and after", []bool{before, after}, []bool{true, false})
}

func TestADifferentialPoseNeedsNoTransformOfItsFrame(t *testing.T) {
	m := &rosmsg.PointStamped{Header: rosmsg.Header{Stamp: header.Stamp, FrameID: "camera_start"}}
	want(t, "the measurements", len(read(t, body, "measures: [x], covariance: 1.0, differential: true", m).measurements), 1)
}

func TestANegativeVarianceIsReplaced(t *testing.T) {
	m := &rosmsg.TwistWithCovarianceStamped{Header: header}
	m.Twist.Covariance[0] = -2
	s := read(t, plane, "measures: [vx]", m)
	want(t, "the faults", s.faults, []fusion.Fault{fusion.BadCovariance})
	want(t, "the covariance", s.measurements[0].Covariance, []float64{0.01})
}
