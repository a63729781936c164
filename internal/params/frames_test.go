package params_test

import (
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/params"
	"github.com/drkf-ros/drkf/internal/params/paramstest"
)

func TestWorldFrameMustBeTheMapOrOdom(t *testing.T) {
	file := paramstest.File(t, "model: {type: rigid_body}\nworld_frame: site\nsensors: {wheels: {measures: [vx]}}")
	if _, err := params.ForCommand(file, "", []string{"map_frame:=site"}); err != nil {
		t.Error(err)
	}
	if _, err := params.ForCommand(file, "", []string{"map_frame:=other"}); err == nil || !strings.Contains(err.Error(), "world_frame") {
		t.Errorf("a world that is neither frame gives %v", err)
	}
}
