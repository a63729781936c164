package draft

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

const otherType = "its type is not a standard one"

// Many topics have a sensor's type and are not sensors. Only a word of the name tells.
var notSensors = []struct {
	words  []string
	reason string
}{
	{
		[]string{"cmd", "command", "commanded", "teleop", "joy", "setpoint", "desired", "target", "goal", "waypoint", "lookahead", "initialpose", "set", "clicked"},
		"by its name it is a command or a goal, and not a measurement",
	},
	{[]string{"truth", "groundtruth", "gt"}, "by its name it is the ground truth; give it to drkf replay as --truth"},
	{
		[]string{"filtered", "ekf", "ukf", "drkf", "kalman", "fused", "fusion", "combined", "amcl", "odometry_gps", "odometry_global", "odometry_local", "local_position"},
		"by its name it is a filter's output, so fusing it would count the sensors twice",
	},
}

// named reports whether a name has one of some words. A word with an underscore stands for two in a row.
func named(name string, words ...string) bool {
	parts := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) })
	joined := "_" + strings.Join(parts, "_") + "_"
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(joined, "_"+word+"_") })
}

// screen says why a topic need not be read, or is empty.
func screen(t *topic, chosen []string) string {
	switch resolved, err := (ros.Args{}).ResolveTopic(ros.Name{Namespace: "/", Node: "drkf_node"}, t.Name); {
	case t.Type == "sensor_msgs/msg/Range":
		return "ranges need the anchors' positions, which a bag does not hold; see sensors.NAME.anchors"
	case t.Inspector == nil:
		return otherType
	case t.Count == 0:
		return "it has no messages"
	case err != nil || strings.TrimPrefix(resolved, "/") != strings.TrimPrefix(t.Name, "/"):
		return "ROS 2 does not allow this name for a topic"
	case slices.Contains(chosen, t.Name):
		return ""
	case chosen != nil:
		return "--topic does not name it"
	case t.Type == rosmsg.TypeImu && !named(t.Name, notSensors[1].words...):
		return "" // An IMU's own filter adds an attitude, and passes the rest on.
	}
	for _, kind := range notSensors {
		if named(t.Name, kind.words...) {
			return kind.reason
		}
	}
	return ""
}

// isHousekeeping reports whether a topic is one that every bag has, and nobody would look for.
func isHousekeeping(t *topic) bool {
	group, _, _ := strings.Cut(t.Type, "/")
	return t.Inspector == nil && t.Count == 0 || slices.Contains([]string{"rcl_interfaces", "rosbag2_interfaces", "rosgraph_msgs", "diagnostic_msgs"}, group)
}

// fewestMessages is the least that shows a sensor's rate and which of its values change.
const fewestMessages = 5

// unfit says why a topic that has been read is not fused, or is empty.
func (s *survey) unfit(t *topic) string {
	switch {
	case t.read == 0 && t.fault != nil:
		return fmt.Sprintf("its messages cannot be decoded: %s", printable(t.fault.Error()))
	case t.Type == rosmsg.TypeNavSatFix && t.values[0].count == 0:
		return "the receiver never has a fix"
	case s.chosen:
		return ""
	case t.read < fewestMessages:
		return fmt.Sprintf("it has only %d messages", t.read)
	}
	// A filter works out a new covariance for each message. So does visual odometry, but that has frames of its own.
	for _, other := range s.topics {
		sameFrames := t.Type == rosmsg.TypeOdometry && other.Type == t.Type && other.frame == t.frame && other.child == t.child
		if sameFrames && t.revised > t.read/2 && other.revised < other.read/2 {
			return fmt.Sprintf("it has the frames of %s and a new covariance in each message, so it is probably a filter's output", other.Name)
		}
	}
	return ""
}
