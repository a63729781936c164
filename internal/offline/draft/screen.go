package draft

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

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
		[]string{
			"filtered", "kf", "ekf", "ukf", "eskf", "drkf", "kalman", "fused", "fusion", "combined", "amcl",
			"odometry_gps", "odometry_global", "odometry_local", "local_position", "global_position_global", "global_position_local",
		},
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
	case t.Count == 0:
		return noMessages
	case t.Inspector == nil:
		return otherType(&t.Topic)
	case err != nil || strings.TrimPrefix(resolved, "/") != strings.TrimPrefix(t.Name, "/"):
		return "ROS 2 does not allow this name for a topic"
	case slices.Contains(chosen, t.Name) || t.fields != nil:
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
	return t.Inspector == nil && t.Count == 0 || isTransforms(&t.Topic) || slices.Contains([]string{"rcl_interfaces", "rosbag2_interfaces", "rosgraph_msgs", "diagnostic_msgs"}, group)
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
	case s.Topics != nil || t.fields != nil:
		return ""
	case t.read < fewestMessages:
		return fmt.Sprintf("it has only %d messages", t.read)
	case t.isLandmark() && slices.ContainsFunc(s.topics, (*topic).moves):
		return "it never changes while the robot moves, so it is the place of something else"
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

// isLandmark reports whether a topic repeats one place, and says nothing else.
func (t *topic) isLandmark() bool {
	placed := t.values[rigid.X].filled() || t.values[rigid.Y].filled()
	return placed && !slices.ContainsFunc(t.values[:], func(value spread) bool { return value.varies() })
}

func (t *topic) moves() bool {
	const least = 0.2 // metres
	return t.drives() || max(t.values[rigid.X].deviation(), t.values[rigid.Y].deviation()) > least
}

func isMotionCapture(t *topic) bool {
	return named(t.Name, "mocap", "vrpn", "vicon", "optitrack", "qualisys", "natnet")
}

func namespace(topic string) string {
	first, _, _ := strings.Cut(strings.TrimPrefix(topic, "/"), "/")
	return first
}

// otherRobots gives a reason for leaving out each namespace that holds another robot than the first. Two namespaces
// are two robots if their names differ only in digits and both have an odometry, or if both have a command of the same name.
func otherRobots(topics []bag.Topic) map[string]string {
	others, first := map[string]string{}, map[[2]string]string{}
	for _, t := range topics {
		own := namespace(t.Name)
		kind := [2]string{1: strings.TrimPrefix(strings.TrimPrefix(t.Name, "/"), own)}
		switch {
		case t.Count == 0 || kind[1] == "":
			continue
		case t.Type == rosmsg.TypeOdometry:
			kind[0] = strings.TrimRight(own, "0123456789")
		case !named(kind[1], "cmd_vel") || !slices.ContainsFunc(topics, func(o bag.Topic) bool { return o.Type == rosmsg.TypeOdometry && namespace(o.Name) == own }):
			continue
		}
		if robot, found := first[kind]; !found {
			first[kind] = own
		} else if robot != own && others[robot] == "" {
			others[own] = fmt.Sprintf("by its namespace it belongs to another robot than /%s", printable(robot))
		}
	}
	return others
}
