package draft

import (
	"fmt"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/msgdef"
)

// These reasons hold for many topics at once, which are then listed together.
const (
	noMessages    = "no messages"
	noMotion      = "no measurement of the robot's own motion"
	noDefinition  = "a type whose definition is neither in the bag nor installed; source its workspace, and give --fields TOPIC:STATE=FIELD"
	obstacleRange = "the distance to an obstacle, by its name; if it is that to a radio anchor, give --anchor TOPIC=X,Y,Z"
	noAnchors     = "ranges from anchors whose places are not in the bag's tf"
)

func (d *Draft) leaveOut(t *topic, format string, args ...any) {
	d.LeftOut = append(d.LeftOut, LeftOut{t.Name, t.Type, fmt.Sprintf(format, args...)})
}

// otherType says what would be needed to fuse a topic whose type is not a standard one.
func otherType(t *bag.Topic) string {
	group, _, _ := strings.Cut(t.Type, "/")
	name := t.Type[strings.LastIndex(t.Type, "/")+1:]
	if name == "JointState" {
		return noMotion
	}
	if slices.Contains([]string{"sensor_msgs", "nav_msgs", "tf2_msgs", "visualization_msgs", "trajectory_msgs", "control_msgs", "lifecycle_msgs", "action_msgs", "nav2_msgs", "map_msgs", "moveit_msgs", "gazebo_msgs", "bond"}, group) ||
		slices.Contains([]string{"String", "Bool", "Empty", "PoseArray", "PolygonStamped"}, name) {
		return noMotion
	}
	definition, err := msgdef.FromSchema(t.Type, t.Schema)
	if err != nil {
		return noDefinition
	}
	numbers, _ := definition.Outline()
	numbers = slices.DeleteFunc(numbers, func(path string) bool { return strings.Contains(path, "stamp.") || strings.HasPrefix(path, "layout.") })
	if len(numbers) == 0 {
		return noMotion
	}
	return fmt.Sprintf("a %s does not say which states its numbers are; to fuse it, give --fields TOPIC:STATE=FIELD, with fields from %s", printable(t.Type), list(numbers))
}

// mostListed bounds a list. A bag of every topic can have hundreds.
const mostListed = 12

// list joins names from the bag.
func list(names []string) string {
	var shown []string
	for _, name := range names[:min(len(names), mostListed)] {
		shown = append(shown, printable(name))
	}
	if len(names) > mostListed {
		shown = append(shown, fmt.Sprintf("and %d more", len(names)-mostListed))
	}
	return strings.Join(shown, ", ")
}

// leftOutLines gives a line for each reason, with the topics that it holds for. The reasons that matter least come last.
func (d *Draft) leftOutLines() []string {
	var reasons []string
	topics := map[string][]string{}
	for _, l := range d.LeftOut {
		if topics[l.Reason] == nil {
			reasons = append(reasons, l.Reason)
		}
		topics[l.Reason] = append(topics[l.Reason], l.Topic)
	}
	last := []string{noDefinition, noMotion, noMessages}
	slices.SortStableFunc(reasons, func(a, b string) int { return slices.Index(last, a) - slices.Index(last, b) })
	var lines []string
	for _, reason := range reasons {
		lines = append(lines, list(topics[reason])+": "+reason+".")
		if reason == noAnchors {
			lines = append(lines, "To fuse the ranges, run drkf init with --anchor ID=X,Y,Z for each anchor. The IDs are "+list(d.Unplaced)+".")
		}
	}
	return lines
}
