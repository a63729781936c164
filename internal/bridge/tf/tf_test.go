package tf

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

func transform(parent, child string, seconds, x, yaw float64) *rosmsg.TransformStamped {
	return &rosmsg.TransformStamped{
		Header: rosmsg.Header{Stamp: rosmsg.TimeOf(int64(seconds * 1e9)), FrameID: parent}, ChildFrameID: child,
		Transform: rosmsg.Transform{Translation: rosmsg.Vector3{X: x}, Rotation: rosmsg.Quaternion{Z: math.Sin(yaw / 2), W: math.Cos(yaw / 2)}},
	}
}

func add(t *testing.T, b *Buffer, static bool, transforms ...*rosmsg.TransformStamped) {
	t.Helper()
	for _, each := range transforms {
		if err := b.Add(each, static); err != nil {
			t.Fatal(err)
		}
	}
}

func wantAt(t *testing.T, b *Buffer, target, source string, seconds float64, want r3.Vec) {
	t.Helper()
	if pose, ok := b.Lookup(target, source, int64(seconds*1e9)); !ok || r3.Norm(r3.Sub(pose.Position, want)) > 1e-12 {
		t.Errorf("%s in %s at %v s is %v (%v), want %v", source, target, seconds, pose.Position, ok, want)
	}
}

func TestLookupFollowsTheTree(t *testing.T) {
	var b Buffer
	add(t, &b, true, transform("base", "mast", 0, 1, math.Pi/2), transform("mast", "/gps", 0, 2, 0), transform("base", "imu", 0, -1, 0))
	add(t, &b, false, transform("odom", "base", 12, 30, 0), transform("odom", "base", 10, 10, 0))
	wantAt(t, &b, "base", "gps", 5, r3.Vec{X: 1, Y: 2})
	wantAt(t, &b, "/gps", "imu", 5, r3.Vec{X: -2, Y: 2})
	wantAt(t, &b, "odom", "imu", 10.5, r3.Vec{X: 14})
	wantAt(t, &b, "odom", "base", 99, r3.Vec{X: 30})
	wantAt(t, &b, "unheard", "unheard", 0, r3.Vec{})

	b.ForgetMoving()
	wantAt(t, &b, "base", "imu", 0, r3.Vec{X: -1})
	if _, ok := b.Lookup("odom", "base", 0); ok {
		t.Error("a moving transform outlived ForgetMoving")
	}
}

func TestMemoryIsBoundedAndFollowsAJumpBack(t *testing.T) {
	var b Buffer
	for k := range 1000 {
		add(t, &b, false, transform("odom", "base", float64(k), 1, 0))
	}
	if kept := len(b.links["base"].samples); kept > 11 {
		t.Errorf("%d samples are kept", kept)
	}
	add(t, &b, false, transform("odom", "base", 3, 7, 0))
	wantAt(t, &b, "odom", "base", 4, r3.Vec{X: 7})
}

func TestLoopsAndBadTransformsGiveNoPose(t *testing.T) {
	var b Buffer
	add(t, &b, true, transform("a", "b", 0, 1, 0), transform("b", "a", 0, 1, 0))
	if _, ok := b.Lookup("a", "c", 0); ok {
		t.Error("a loop led to another frame")
	}
	zero := transform("a", "d", 0, 0, 0)
	zero.Transform.Rotation.W = 0
	for _, bad := range []*rosmsg.TransformStamped{zero, transform("a", "a", 0, 0, 0), transform("", "d", 0, 0, 0), transform("a", "d", 0, math.NaN(), 0)} {
		if b.Add(bad, true) == nil {
			t.Errorf("%+v was accepted", bad)
		}
	}
}
