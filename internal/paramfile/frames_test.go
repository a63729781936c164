package paramfile_test

import (
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

func TestWorldFrameMustBeTheMapOrOdom(t *testing.T) {
	file := paramstest.File(t, "model: {type: rigid_body}\nworld_frame: site\nsensors: {wheels: {measures: [vx]}}")
	if _, err := paramfile.ForCommand(file, "", []string{"map_frame:=site"}); err != nil {
		t.Error(err)
	}
	if _, err := paramfile.ForCommand(file, "", []string{"map_frame:=other"}); err == nil || !strings.Contains(err.Error(), "world_frame") {
		t.Errorf("a world that is neither frame gives %v", err)
	}
}
