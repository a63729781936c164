package replay

import (
	"errors"
	"io"
	"iter"
	"maps"
	"slices"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/recording/bag"
)

// bagSource gives a bag's messages in the order in which they were received.
type bagSource struct {
	reader   *bag.Reader
	warn     func(string)
	handlers map[string][]handler // by topic
	pull     func() (bag.Message, error, bool)
	stop     func()
	message  bag.Message
}

type handler struct {
	typeName string
	take     func(bag.Message)
}

func (r *Recording) openBag(cfg *config.Config, intake *ingest.Intake, sensors []int, control bool, setPose poseSetter) (source, error) {
	reader, err := bag.Open(r.Bag)
	if err != nil {
		return nil, err
	}
	s := &bagSource{reader: reader, warn: r.Warn, handlers: map[string][]handler{}, stop: func() {}}
	for _, i := range sensors {
		err = errors.Join(err, r.routeSensor(s, intake, &cfg.Sensors[i], i))
	}
	if control {
		err = errors.Join(err, r.routeControl(s, intake, cfg))
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	setsPoses := r.routeSetPose(s, intake, setPose)
	r.routeParameterEvents(s)
	if ingest.NeedsFrames(cfg) || setsPoses {
		r.routeFrames(s, intake)
	}
	s.pull = func() (bag.Message, error, bool) { return bag.Message{}, nil, false }
	if len(s.handlers) > 0 {
		s.pull, s.stop = iter.Pull2(reader.Messages(slices.Sorted(maps.Keys(s.handlers))...))
	}
	return s, nil
}

func (s *bagSource) route(topic *bag.Topic, take func(bag.Message)) {
	s.handlers[topic.Name] = append(s.handlers[topic.Name], handler{topic.Type, take})
}

// warnOnce returns a function that warns of the first error that it is given.
func (s *bagSource) warnOnce(topic string) func(error) {
	warned := false
	return func(err error) {
		if err != nil && !warned {
			warned = true
			s.warn(topic + ": " + err.Error())
		}
	}
}

func (r *Recording) routeSensor(s *bagSource, intake *ingest.Intake, cfg *config.Sensor, index int) error {
	topic, err := r.findTopic(s.reader, "sensors."+cfg.Name, cfg.Topic, cfg.Type)
	if err != nil {
		return err
	}
	sensor, err := intake.OpenSensor(index, topic.Schema)
	if err != nil {
		return SetupError{err}
	}
	if guess := sensor.Guess(); guess != "" {
		r.Warn(guess)
	}
	s.route(topic, func(m bag.Message) { sensor.Message(m.Data, m.Time) })
	return nil
}

func (r *Recording) routeControl(s *bagSource, intake *ingest.Intake, cfg *config.Config) error {
	topic, err := r.findTopic(s.reader, "control", cfg.Control.Topic, ingest.ControlTypes(cfg)...)
	if err != nil {
		return err
	}
	control, err := intake.OpenControl(topic.Type, topic.Schema)
	if err != nil {
		return SetupError{err}
	}
	warn := s.warnOnce(topic.Name)
	s.route(topic, func(m bag.Message) { warn(control.Message(m.Data, m.Time)) })
	return nil
}

// routeFrames listens to the bag's transforms. A robot in a namespace often keeps them there.
func (r *Recording) routeFrames(s *bagSource, intake *ingest.Intake) {
	for _, name := range []string{"tf", "tf_static"} {
		topic, err := r.findTopic(s.reader, name, name, ingest.TransformsType)
		if err != nil {
			topic, err = r.findTopic(s.reader, name, "/"+name, ingest.TransformsType)
		}
		if err == nil {
			warn := s.warnOnce(topic.Name)
			s.route(topic, func(m bag.Message) { warn(intake.Transforms(m.Data, name == "tf_static")) })
		}
	}
}

func (s *bagSource) next() (int64, error) {
	message, err, ok := s.pull()
	if !ok {
		return 0, io.EOF
	}
	s.message = message
	return message.Time, err
}

func (s *bagSource) deliver() {
	for _, h := range s.handlers[s.message.Topic.Name] {
		if h.typeName == s.message.Topic.Type {
			h.take(s.message)
		}
	}
}

func (s *bagSource) Close() error {
	s.stop()
	for _, warning := range s.reader.Warnings() {
		s.warn(warning)
	}
	return s.reader.Close()
}
