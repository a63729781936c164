package msgdef_test

import (
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/msgdef"
)

func TestLeavesFollowTheFields(t *testing.T) {
	for schema, want := range map[string][]string{
		"std_msgs/Header header\nfloat64[2] v": {"header.stamp.sec", "header.stamp.nanosec", "header.frame_id", "v[0]", "v[1]"},
		"float64 a\nfloat64[] v":               nil,
		"float64[100000] v":                    nil,
	} {
		definition, err := msgdef.FromSchema("some/msg/Type", schema)
		if err != nil {
			t.Fatal(err)
		}
		if got := definition.Leaves(); !slices.Equal(got, want) {
			t.Errorf("%q has the leaves %q, want %q", schema, got, want)
		}
	}
}

func TestAnOutlineLeavesIndicesOpen(t *testing.T) {
	definition, err := msgdef.FromSchema("some/msg/Type", "string name\ngeometry_msgs/Point[] points\nbool[2] flags")
	if err != nil {
		t.Fatal(err)
	}
	numbers, texts := definition.Outline()
	if !slices.Equal(numbers, []string{"points[].x", "points[].y", "points[].z", "flags[]"}) || !slices.Equal(texts, []string{"name"}) {
		t.Errorf("the numbers are %q, and the texts %q", numbers, texts)
	}
}
