package paramfile

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/testenv"
)

func TestOneWarningForEachCause(t *testing.T) {
	for lines, count := range map[string]int{
		"odom0_nodelay: true; debug: false; debug_out_file: x; tf_prefix: ''":                                 0,
		"smooth_lagged_data: false; history_length: 0.0; reset_on_time_jump: false; print_diagnostics: false": 0,
		"use_control: false; control_timeout: 1.0; acceleration_limits: [1, 0, 0, 0, 0, 1]":                   0,
		"imu0_relative: true; imu0_queue_size: 5; odom0: wheels":                                              0,
		"imu0_config: " + everything + "; imu0_relative: true; imu0_queue_size: 5":                            1,
		"odom2: gap; odom2_config: " + everything + "; odom2_differential: true":                              1,
		"imu0: imu; imu0_relative: true; imu0_nodelay: true":                                                  1,
		"imu0: a; imu0_config: " + everything + "; pose0: b; pose0_config: " + everything:                     1,
		"use_control: true; stamped_control: true; control_timeout: 1.0":                                      1,
		"alpha: 0.001; kappa: 0.0; beta: 2.0":                                                                 1,
		"debug: true; debug_out_file: x":                                                                      1,
		"wheel_radius: 0.1; robot_name: a; lidar_topic: scan":                                                 1,
		"odom0: other; frequency: 10.0; frequency: 20.0":                                                      1,
		"odom_frame: $(var a)/odom; base_link_frame: $(var a)/base":                                           1,
		"frequncy: 10.0; two_d_mod: true":                                                                     2,
	} {
		loaded := mustLoad(t, ekf+"    "+strings.ReplaceAll(lines, "; ", "\n    ")+"\n")
		if len(loaded.Warnings) != count {
			t.Errorf("%s gives %q; want %d", lines, loaded.Warnings, count)
		}
	}
	wantWarning(t, mustLoad(t, ekf+"    wheel_radius: 0.1\n    robot_name: a\n"), "The same goes for robot_name")
}

func TestPublicEKFFilesStartQuietly(t *testing.T) {
	files, err := filepath.Glob(testenv.Data(t, "ekf-configs") + "/*.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var counts []int
	for _, file := range files {
		in, err := rp.Load([]rp.Source{{File: file}})
		if err != nil {
			t.Fatal(err)
		}
		for _, node := range filterNodes(in) {
			loaded, err := ForNode([]rp.Source{{File: file}}, node)
			if err != nil {
				t.Fatal(err)
			}
			t.Logf("%s %s: %q", filepath.Base(file), node, loaded.Warnings)
			counts = append(counts, len(loaded.Warnings))
		}
	}
	slices.Sort(counts)
	if len(counts) < len(files) || counts[len(counts)/2] > 1 {
		t.Errorf("the numbers of warnings are %v; want a median of at most 1", counts)
	}
}

func caseFiles(name string, files ...string) (sources []rp.Source) {
	for _, file := range files {
		sources = append(sources, rp.Source{File: testenv.Path("testdata/cases/" + name + "/" + file)})
	}
	return sources
}

func TestANameWithASlashIsAnotherPattern(t *testing.T) {
	files := caseFiles("precedence", "ekf.yaml", "common.yaml", "launch_params.yaml")
	for _, c := range []struct {
		last rp.Source
		want bool
	}{
		{files[2], true},
		{rp.Source{Rule: "/ekf_node:use_sim_time:=true"}, true},
		{rp.Source{Rule: "ekf_node:use_sim_time:=true"}, false}, // It joins the first file, which /** overrides.
	} {
		loaded, err := ForNode([]rp.Source{files[0], files[1], c.last}, "/ekf_node")
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, loaded.Set.Bool("use_sim_time"), c.want)
	}
}

func TestAFileForAnotherNodeIsPassedOver(t *testing.T) {
	files := caseFiles("other-node", "other.yaml", "ekf.yaml")
	loaded, err := ForNode(files, "/ekf_node")
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, loaded.Warnings, nil)

	misnamed := rp.Source{File: writeFile(t, "drkf_node:\n  ros__parameters:\n    theta_v: 0.5\n")}
	if loaded, err = ForNode(append(files, misnamed), "/ekf_node"); err != nil {
		t.Fatal(err)
	}
	wantWarning(t, loaded, "has no parameters for node /ekf_node")

	_, err = ForNode(append(files, caseFiles("precedence", "common.yaml")...), "/filter")
	wantError(t, err, "has no parameters for node /filter")
}
