package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/bridge/output"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// checkForNode refuses what the node would refuse at its start: a topic's name, a type that cannot be read, or
// a topic with two types. A file that names no sensor's topic or type is meant for CSV logs, and gets only a warning.
func checkForNode(loaded *paramfile.Loaded, warn func(string)) error {
	if err := loaded.CheckSubstitutions(); err != nil {
		return err
	}
	cfg := loaded.Config
	topics := topicTypes{resolve: (&replay.Recording{Node: loaded.Node}).Resolve, types: map[string]string{}}
	if err := topics.useOwn(cfg); err != nil {
		return err
	}
	intake := ingest.New(idleSink{cfg: cfg})
	var faults []error
	if c := &cfg.Control; c.Topic != "" {
		_, err := intake.OpenControl(c.Type, "")
		faults = append(faults, topics.use("control.topic", c.Topic, c.Type), err)
	}
	if !slices.ContainsFunc(cfg.Sensors, func(s config.Sensor) bool { return s.Topic != "" || s.Type != "" }) {
		warn("no sensor has a topic and a type, so this file serves for CSV logs, and the node would refuse it")
		return errors.Join(faults...)
	}
	for i := range cfg.Sensors {
		s := &cfg.Sensors[i]
		if s.Topic == "" {
			faults = append(faults, fmt.Errorf("sensors.%s.topic is missing, so the node would refuse this file; give it, or pass -p sensors.%[1]s.topic:=%[1]s", s.Name))
			continue
		}
		_, err := intake.OpenSensor(i, "")
		faults = append(faults, topics.use("sensors."+s.Name+".topic", s.Topic, s.Type), err)
	}
	return errors.Join(faults...)
}

// idleSink is for an intake that is given no messages.
type idleSink struct {
	ingest.Sink
	cfg *config.Config
}

func (s idleSink) Config() *config.Config { return s.cfg }

// topicTypes holds the type of each of the node's topics, by its absolute name.
type topicTypes struct {
	resolve func(string) (string, error)
	types   map[string]string
}

// useOwn adds the topics whose names the node fixes.
func (t topicTypes) useOwn(cfg *config.Config) error {
	own := map[string]string{
		ingest.SetPoseTopic: rosmsg.TypePoseWithCovarianceStamped,
		"/rosout":           new(rosmsg.Log).TypeName(),
		"/parameter_events": new(rosmsg.ParameterEvent).TypeName(),
		"/diagnostics":      new(rosmsg.DiagnosticArray).TypeName(),
	}
	if ingest.NeedsFrames(cfg) || cfg.Output.TF {
		own["/tf"], own["/tf_static"] = ingest.TransformsType, ingest.TransformsType
	}
	messages := output.New(cfg)
	if (cfg.GNSS.Datum != nil || ingest.HasReceiver(cfg)) && messages.HasPosition() {
		own["gps/filtered"] = rosmsg.TypeNavSatFix
	}
	for _, topic := range messages.Topics(cfg) {
		own[topic.Name] = topic.Type.TypeName()
	}
	for name, typeName := range own {
		if err := t.use("the node's name", name, typeName); err != nil {
			return err
		}
	}
	return nil
}

func (t topicTypes) use(key, topic, typeName string) error {
	name, err := t.resolve(topic)
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	if other := t.types[name]; other != "" && other != typeName {
		return fmt.Errorf("%s: the node already uses %s as %s, so it cannot be %s too; choose another topic", key, name, other, typeName)
	}
	t.types[name] = typeName
	return nil
}
