package middleware

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// distro lays out the files by which an installation is known.
func distro(t *testing.T, rclVersion string, libraries ...string) string {
	prefix := t.TempDir()
	files := map[string]string{"share/rcl/package.xml": "<package><version>" + rclVersion + "</version></package>", "lib/librcl.so": ""}
	for _, name := range libraries {
		if !strings.HasPrefix(name, "rmw_") {
			name += "__rosidl_typesupport_c"
		}
		files["lib/lib"+name+".so"] = ""
	}
	for name, text := range files {
		path := filepath.Join(prefix, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return prefix
}

func TestChoice(t *testing.T) {
	const zenoh, cyclone = "rmw_zenoh_cpp", "rmw_cyclonedds_cpp"
	needs := transport.Interfaces{Messages: []string{"drkf", "nav_msgs", "drkf"}, Services: []string{"robot_localization"}}
	whole := distro(t, "9.2.4", zenoh, cyclone, "drkf", "nav_msgs", "robot_localization")
	noServices := distro(t, "9.2.4", zenoh, "drkf", "nav_msgs")
	noMessages := distro(t, "9.2.4", zenoh)
	humble := distro(t, "5.3.9", zenoh, "drkf", "nav_msgs", "robot_localization")
	later := distro(t, "10.1.0", zenoh, "drkf", "nav_msgs", "robot_localization")
	for _, c := range []struct{ asked, rmw, path, want string }{
		{"", "", "", "fastdds"},
		{"", "", t.TempDir(), "fastdds"},
		{"", "", whole, "rcl"},
		{"auto", cyclone, whole, "rcl"},
		{"", zenoh, whole, "rcl"},
		{"", "", ":" + noMessages + ":" + whole, "rcl"},
		{" RCL ", "", whole, "rcl"},
		{"fastdds", cyclone, whole, "fastdds"},
		{"fastdds", zenoh, whole, "fastdds: RMW_IMPLEMENTATION is rmw_zenoh_cpp, but DRKF_MIDDLEWARE is fastdds; only nodes on DDS will see this one"},
		{"dds", "", whole, `refused: DRKF_MIDDLEWARE is "dds"; it takes auto, rcl or fastdds`},

		{"", "", noServices, "fastdds: there is no type support for robot_localization; install robot_localization"},
		{"", zenoh, noServices, "rcl"},
		{"rcl", "", noServices, "rcl"},

		{"", "", noMessages, "fastdds: there is no type support for drkf or nav_msgs; build drkf with colcon and source that workspace, and install nav_msgs"},
		{"", zenoh, noMessages, "refused: nodes on rmw_zenoh_cpp can be reached only through rcl, but there is no type support for drkf or nav_msgs; " +
			"build drkf with colcon and source that workspace, and install nav_msgs"},
		{"", zenoh, "", "refused: nodes on rmw_zenoh_cpp can be reached only through rcl, but no ROS 2 distro is sourced; source its setup.bash"},
		{"rcl", "", "", "refused: DRKF_MIDDLEWARE is rcl, but no ROS 2 distro is sourced; source its setup.bash"},
		{"", cyclone, noServices, "fastdds: RMW_IMPLEMENTATION is rmw_cyclonedds_cpp, which is not installed; install it, or source the workspace that has it"},

		{"", "", humble, "fastdds: rcl 5.3.9 is older than Jazzy's; use Jazzy or a later distro"},
		{"rcl", "", later, "refused: DRKF_MIDDLEWARE is rcl, but this program was not checked against rcl 10.1.0; build it with make or colcon while this distro is sourced"},
	} {
		env := map[string]string{"DRKF_MIDDLEWARE": c.asked, "RMW_IMPLEMENTATION": c.rmw, "AMENT_PREFIX_PATH": c.path}
		if got := describe(choose(func(name string) string { return env[name] }, needs)); got != c.want {
			t.Errorf("%v gives\n%s\nwant\n%s", env, got, c.want)
		}
	}
}

// The fake distro's librcl.so is empty.
func TestAutoFallsBackOnFastDDSWhereRCLDoesNotLoad(t *testing.T) {
	t.Setenv("AMENT_PREFIX_PATH", distro(t, "9.2.4"))
	t.Setenv("RMW_IMPLEMENTATION", "")
	t.Setenv("DRKF_MIDDLEWARE", "rcl")
	config := rostest.Domain(t).Config()
	if _, err := Open(config); err == nil || !strings.Contains(err.Error(), "rcl does not load") {
		t.Errorf("asking for rcl gave %v", err)
	}
	t.Setenv("DRKF_MIDDLEWARE", "auto")
	tr, err := Open(config)
	if err != nil {
		t.Fatal(err)
	}
	if got := tr.String(); !strings.HasPrefix(got, "Fast DDS") || !strings.Contains(got, "not rcl, since rcl does not load") {
		t.Errorf("the middleware is %s", got)
	}
	if err := tr.Close(); err != nil {
		t.Error(err)
	}
}

func describe(c choice, err error) string {
	switch {
	case err != nil:
		return fmt.Sprint("refused: ", err)
	case c.install != nil:
		return "rcl"
	case c.notRCL != nil:
		return fmt.Sprint("fastdds: ", c.notRCL)
	case c.warning != "":
		return "fastdds: " + c.warning
	default:
		return "fastdds"
	}
}
