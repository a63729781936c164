package bag

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"

	"github.com/drkf-ros/drkf/internal/sys/process"
)

const ros1Magic = "#ROSBAG"

// ros1Advice gives the command that converts ROS 1 bags, ready to paste into a shell.
func ros1Advice(paths ...string) string {
	converted := strings.TrimSuffix(paths[0], filepath.Ext(paths[0])) + "_ros2"
	var sources []string
	for _, path := range paths {
		sources = append(sources, process.ShellWord(printable(path)))
	}
	return "convert it to ROS 2, and give the new folder:\n  pip install rosbags\n  rosbags-convert --src " +
		strings.Join(sources, " ") + " --dst " + process.ShellWord(printable(converted))
}

// ros1Files lists the ROS 1 bags in a folder.
func ros1Files(dir string) []string {
	entries, _ := os.ReadDir(dir) // The caller has reported a folder that cannot be read.
	var paths []string
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if head, _ := readHead(path); bytes.HasPrefix(head, []byte(ros1Magic)) {
			paths = append(paths, path)
		}
	}
	return paths
}
