// Package tf keeps the tree of coordinate frames that ROS publishes on /tf and /tf_static.
package tf

import (
	"fmt"
	"slices"
	"sort"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// The limits of a Buffer.
const (
	// Memory is how long a moving transform is kept, in nanoseconds.
	Memory     = int64(10e9)
	maxSamples = 20000
	maxFrames  = 10000
	maxDepth   = 100
)

// Buffer holds recent transforms. The zero value is empty. It is not safe for concurrent use.
type Buffer struct {
	links map[string]*link // by child frame
}

type link struct {
	parent  string
	static  bool
	samples []sample // in stamp order
}

type sample struct {
	stamp int64
	pose  spatial.Pose
}

// Name returns a frame's name without the leading slash of ROS 1.
func Name(frame string) string { return strings.TrimPrefix(frame, "/") }

// Add stores one transform.
func (b *Buffer) Add(t *rosmsg.TransformStamped, static bool) error {
	parent, child := Name(t.Header.FrameID), Name(t.ChildFrameID)
	q, position := t.Transform.Rotation, r3.Vec(t.Transform.Translation)
	rotation, ok := spatial.FromQuaternion(q.X, q.Y, q.Z, q.W)
	switch {
	case parent == "" || child == "" || parent == child:
		return fmt.Errorf("the transform from %q to %q needs two different frames", parent, child)
	case !ok || !(r3.Norm(position) < 1e12):
		return fmt.Errorf("the transform from %q to %q holds NaN, Inf or a zero quaternion", parent, child)
	}
	l := b.links[child]
	if l == nil {
		if len(b.links) >= maxFrames {
			return fmt.Errorf("frame %q is past the limit of %d frames", child, maxFrames)
		}
		if l = new(link); b.links == nil {
			b.links = map[string]*link{}
		}
		b.links[child] = l
	}
	s := sample{t.Header.Stamp.Nanos(), spatial.Pose{Position: position, Rotation: rotation}}
	if n := len(l.samples); static || l.parent != parent || (n > 0 && l.samples[n-1].stamp-s.stamp > Memory) {
		l.samples = l.samples[:0]
	}
	l.parent, l.static = parent, static
	l.samples = slices.Insert(l.samples, l.after(s.stamp), s)
	expired := l.after(l.samples[len(l.samples)-1].stamp - Memory)
	l.samples = l.samples[max(expired, len(l.samples)-maxSamples):]
	return nil
}

func (l *link) after(stamp int64) int {
	return sort.Search(len(l.samples), func(i int) bool { return l.samples[i].stamp > stamp })
}

// at interpolates between samples. Beyond them it holds the nearest, as robot_localization does.
func (l *link) at(stamp int64) spatial.Pose {
	i := l.after(stamp)
	if i == 0 || i == len(l.samples) {
		return l.samples[max(i-1, 0)].pose
	}
	a, b := l.samples[i-1], l.samples[i]
	return spatial.Interpolate(a.pose, b.pose, float64(stamp-a.stamp)/float64(b.stamp-a.stamp))
}

// ForgetMoving drops all but the static transforms, as when time jumps back.
func (b *Buffer) ForgetMoving() {
	for child, l := range b.links {
		if !l.static {
			delete(b.links, child)
		}
	}
}

// Lookup returns the pose of the frame source in the frame target. It reports false where no chain joins them.
func (b *Buffer) Lookup(target, source string, stamp int64) (spatial.Pose, bool) {
	var toTarget, toSource spatial.Pose
	joined := b.climb(target, source, func(l *link, _ string, fromTarget bool) {
		if fromTarget {
			toTarget = l.at(stamp).Mul(toTarget)
		} else {
			toSource = l.at(stamp).Mul(toSource)
		}
	})
	return toTarget.Inverse().Mul(toSource), joined
}

// MovesWith reports whether the chain between two frames holds a moving transform that places the frame child.
func (b *Buffer) MovesWith(target, source, child string) bool {
	moves := false
	joined := b.climb(target, source, func(l *link, name string, _ bool) {
		moves = moves || name == child && !l.static
	})
	return joined && moves
}

// staleAfter is how long a moving transform may be held before it counts as stopped.
const staleAfter = int64(3e9)

// Stale returns an error if a moving transform between two frames had stopped by stamp. Lookup still holds its last value.
func (b *Buffer) Stale(target, source string, stamp int64) (err error) {
	b.climb(target, source, func(l *link, child string, _ bool) {
		if age := stamp - l.samples[len(l.samples)-1].stamp; !l.static && age > staleAfter {
			err = fmt.Errorf("the transform from %q to %q is %.0f s old; its last value stands in", l.parent, child, float64(age)/1e9)
		}
	})
	return err
}

// climb visits the links from each of two frames up to their common ancestor, and reports whether they have one.
func (b *Buffer) climb(target, source string, visit func(l *link, child string, fromTarget bool)) bool {
	target, source = Name(target), Name(source)
	targetDepth, sourceDepth := b.depth(target), b.depth(source)
	if target != source && max(targetDepth, sourceDepth) == maxDepth {
		return false
	}
	for target != source {
		frame, depth, fromTarget := &source, &sourceDepth, targetDepth > sourceDepth
		if fromTarget {
			frame, depth = &target, &targetDepth
		}
		if *depth == 0 {
			return false
		}
		l := b.links[*frame]
		visit(l, *frame, fromTarget)
		*frame, *depth = l.parent, *depth-1
	}
	return true
}

// depth counts a frame's ancestors. A loop gives maxDepth.
func (b *Buffer) depth(frame string) int {
	depth := 0
	for l := b.links[frame]; l != nil && depth < maxDepth; l = b.links[l.parent] {
		depth++
	}
	return depth
}
