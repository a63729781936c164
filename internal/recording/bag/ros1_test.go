package bag

import (
	"os"
	"testing"
)

func TestROS1ErrorGivesTheCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"run_0.bag", "the robot's $1.bag"} {
		if err := os.WriteFile(name, []byte("#ROSBAG V2.0\n"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for path, command := range map[string]string{
		"run_0.bag":          "rosbags-convert --src run_0.bag --dst run_0_ros2",
		"the robot's $1.bag": `--src 'the robot'\''s $1.bag' --dst 'the robot'\''s $1_ros2'`,
		".":                  `--src run_0.bag 'the robot'\''s $1.bag' --dst run_0_ros2`,
	} {
		_, err := Open(path)
		expectError(t, err, command)
	}
}
