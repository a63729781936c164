package replay

import (
	"fmt"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/recording/csvlog"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// routeSetPose applies the poses that the user gave the node. It reports whether the bag has their topic.
func (r *Recording) routeSetPose(s *bagSource, intake *ingest.Intake, setPose poseSetter) bool {
	var message rosmsg.PoseWithCovarianceStamped
	topic, err := r.findTopic(s.reader, ingest.SetPoseTopic, ingest.SetPoseTopic, message.TypeName())
	if err != nil {
		return false
	}
	apply := func(m bag.Message) error {
		if err := rosmsg.Unmarshal(m.Data, &message); err != nil {
			return err
		}
		pose, covariance, err := intake.InWorld(&message, m.Time)
		if err != nil {
			return err
		}
		return setPose(pose, covariance)
	}
	warn := s.warnOnce(topic.Name)
	s.route(topic, func(m bag.Message) {
		if err := apply(m); err != nil {
			warn(fmt.Errorf("the pose at %s s is passed over: %w", csvlog.AppendStamp(nil, m.Time), err))
		}
	})
	return true
}

// maxChanges bounds the warnings of parameters that changed.
const maxChanges = 20

// routeParameterEvents warns of each of the node's parameters that changed while it was recorded.
func (r *Recording) routeParameterEvents(s *bagSource) {
	var event rosmsg.ParameterEvent
	topic, err := r.findTopic(s.reader, "parameter events", "/parameter_events", event.TypeName())
	if err != nil {
		return
	}
	var seen []string
	s.route(topic, func(m bag.Message) {
		if rosmsg.Unmarshal(m.Data, &event) != nil || event.Node != r.fullName() {
			return
		}
		for _, p := range changes(&event) {
			if len(seen) < maxChanges && !slices.Contains(seen, p.Name) {
				seen = append(seen, p.Name)
				s.warn(fmt.Sprintf("%s: %q was changed at %s s; that is not repeated, so from there on the estimates may differ from the node's",
					event.Node, p.Name, csvlog.AppendStamp(nil, m.Time)))
			}
		}
	})
}

// changes lists what an event changed. A parameter that had no value of its own is new when it is first set.
// So are all of them as a node starts, which drkf_node says in one event, and ekf_node in words of its own.
func changes(event *rosmsg.ParameterEvent) []rosmsg.Parameter {
	changed := slices.Concat(event.ChangedParameters, event.DeletedParameters)
	if slices.ContainsFunc(event.NewParameters, func(p rosmsg.Parameter) bool { return p.Name == rosparam.UseSimTime.Name }) {
		return changed
	}
	for _, p := range event.NewParameters {
		if strings.HasPrefix(p.Name, "sensors.") || strings.HasPrefix(p.Name, "model.") || p.Name == "initial_covariance" {
			changed = append(changed, p)
		}
	}
	return changed
}
