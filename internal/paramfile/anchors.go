package paramfile

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
)

// checkAnchors warns of two anchors in one place, as a line that was copied and not changed gives, and of anchors on
// one line, whose ranges are the same on either side of it.
func (b *builder) checkAnchors(key string, anchors []config.Anchor) {
	if b.Failed() {
		return
	}
	for i, a := range anchors {
		if same := slices.IndexFunc(anchors[:i], func(other config.Anchor) bool { return other.Position == a.Position }); same >= 0 {
			b.Warnf(key+"anchors."+a.ID, "has the same place as anchor %s; check its x, y and z", anchors[same].ID)
			return
		}
	}
	if len(anchors) > 2 && onOneLine(anchors) {
		b.Warnf(key+"anchors", "lie on one line, so the ranges cannot tell on which side of it the robot is; move one aside, or give initial_state and initial_covariance")
	}
}

// onOneLine reports whether the anchors, seen from above, are all near the line from the first to the farthest.
func onOneLine(anchors []config.Anchor) bool {
	const share = 0.01 // of that line's length
	first := anchors[0].Position
	var dx, dy float64
	for _, a := range anchors {
		if x, y := a.Position[0]-first[0], a.Position[1]-first[1]; math.Hypot(x, y) > math.Hypot(dx, dy) {
			dx, dy = x, y
		}
	}
	return !slices.ContainsFunc(anchors, func(a config.Anchor) bool {
		return math.Abs((a.Position[0]-first[0])*dy-(a.Position[1]-first[1])*dx) > share*(dx*dx+dy*dy)
	})
}
