package paramfile

import (
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

const maxAnchors = 256

var rangeSpecs = []rp.Spec{
	{
		Name: "sensors.NAME.anchors.ID", Kind: rp.Reals, Max: 1e9,
		Doc: "With measures: [range]: the x, y and z of one anchor in the world frame. ID is a message's frame_id, one of anchor_fields, or a log's anchor column.",
	},
	{
		Name: "sensors.NAME.anchor_fields", Kind: rp.Texts, DefaultDoc: "frame_id; for several fields 0, 1, ...",
		Doc: "For each of fields: the path of the number or string that names its anchor.",
	},
}

// measuresRange reports whether a sensor gives distances from anchors. A linear model may have a state of that name.
func (b *builder) measuresRange(key string) bool {
	return b.Has(key+"measures") && slices.Contains(b.Texts(key+"measures"), config.Range) && !slices.Contains(b.Model.States, config.Range)
}

func (b *builder) readRanges(key string, s *config.Sensor) {
	ids := b.Members(key + "anchors")
	switch s.Measures = b.Texts(key + "measures"); {
	case len(s.Measures) > 1:
		b.Failf(key+"measures", "has range beside other names; give the ranges a sensor of their own")
	case !slices.Contains(b.Model.States, "x") || !slices.Contains(b.Model.States, "y"):
		b.Failf(key+"measures", "is range, which needs states named x and y, not %s", rp.List(b.Model.States))
	case b.Mode == config.SteadyState:
		b.Failf(key+"measures", "is range, whose gain depends on where the robot is; use mode time_varying")
	case len(ids) == 0:
		b.Failf(key+"anchors", "is missing; give each anchor's place, as %sanchors.ID: [x, y, z]", key)
	case slices.ContainsFunc(ids, func(id string) bool { return strings.HasSuffix(id, ".x") }):
		b.Failf(key+"anchors", "has keys x, y and z; write each anchor's place as a list, ID: [x, y, z]")
	case len(ids) > maxAnchors:
		b.Failf(key+"anchors", "has %d anchors, beyond the limit of %d", len(ids), maxAnchors)
	default:
		s.C = mat.NewDense(1, len(b.Model.States), nil)
		for _, id := range ids {
			anchor := config.Anchor{ID: id}
			copy(anchor.Position[:], b.Vector(key+"anchors."+id, 3))
			s.Anchors = append(s.Anchors, anchor)
		}
		b.checkAnchors(key, s.Anchors)
		s.Mount = b.Vector(key+"mount", 6)
		s.Fields = b.fields(key+"fields", len(b.Texts(key+"fields")))
		s.AnchorFields = b.fields(key+"anchor_fields", max(len(s.Fields), 1))
	}
}
