package estimator

import (
	"fmt"
	"slices"
	"time"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/ros"
)

// sensor is one sensor's subscription, and what has come on it.
type sensor struct {
	*ros.Subscription
	// delay sums, in seconds, how long after their stamps the messages since the last report came.
	delay mean
}

func (e *estimator) subscribe() error {
	cfg, clock := e.engine.Config(), e.node.Clock()
	e.intake.Clock = func() (int64, bool) { return clock.Now(), clock.Status().Started }
	// Transforms come first, so that /tf_static is likely to precede the measurements that need it.
	if ingest.NeedsFrames(cfg) || cfg.Output.TF {
		if err := e.subscribeFrames(); err != nil {
			return err
		}
	}
	if cfg.Control.Topic != "" {
		e.control = &control{estimator: e, types: ingest.ControlTypes(cfg)}
		if err := e.control.subscribe(e.control.types[0]); err != nil {
			return fmt.Errorf("control: %w", err)
		}
	}
	for i := range cfg.Sensors {
		if err := e.subscribeSensor(i); err != nil {
			return fmt.Errorf("sensors.%s: %w", cfg.Sensors[i].Name, err)
		}
	}
	return nil
}

func (e *estimator) subscribeSensor(index int) error {
	reader, err := e.intake.OpenSensor(index, "")
	if err != nil {
		return err
	}
	if guess := reader.Guess(); guess != "" {
		e.log.Warnf("%s", guess)
	}
	cfg, s := &e.engine.Config().Sensors[index], new(sensor)
	e.sensors = append(e.sensors, s)
	s.Subscription, err = e.node.Subscribe(cfg.Topic, cfg.Type, ros.QoS{Reliable: cfg.Reliable, Depth: cfg.QueueSize}, func(m ros.Message) {
		if e.disabled || e.toggledOff {
			return
		}
		stamp, ok := reader.Message(m.Data, m.Received)
		if !ok {
			return
		}
		if m.Received != 0 {
			s.delay.add(seconds(m.Received - stamp))
		}
		e.measured(stamp, m.Received)
	})
	return err
}

const (
	controlQueue = 100
	// controlPollPeriod is how often the node looks at which type the known input is published as.
	controlPollPeriod = 100 * time.Millisecond
)

// control is the subscription to the known input. DDS allows a node one type on a topic,
// so where several would serve, it changes to the one that is published.
type control struct {
	estimator    *estimator
	types        []string
	current      string
	subscription *ros.Subscription
	dropped      int
}

func (c *control) subscribe(typeName string) error {
	e := c.estimator
	reader, err := e.intake.OpenControl(typeName, "")
	if err != nil {
		return err
	}
	if c.subscription != nil {
		_ = c.subscription.Close() // If it stays open, Subscribe reports the conflict.
	}
	subscription, err := e.node.Subscribe(e.engine.Config().Control.Topic, typeName, ros.BestEffort(controlQueue), func(m ros.Message) {
		if err := reader.Message(m.Data, m.Received); err != nil {
			c.dropped++
			e.log.Every(lossRepeat, "control message").Warnf("%s: %v", c.subscription.Topic(), err)
		}
		e.advance(m.Received)
	})
	if err == nil {
		c.current, c.subscription = typeName, subscription
	}
	return err
}

// followPublishers changes the subscription's type if only another of the types is published.
func (c *control) followPublishers() {
	published := ""
	for _, p := range c.subscription.Publishers() {
		if p.Type == c.current {
			return
		}
		if slices.Contains(c.types, p.Type) {
			published = p.Type
		}
	}
	if published == "" {
		return
	}
	log, topic := c.estimator.log, c.subscription.Topic()
	if err := c.subscribe(published); err != nil {
		log.Every(lossRepeat, "control type").Errorf("cannot read %s as %s: %v", topic, published, err)
		return
	}
	log.Infof("reading the known input on %s as %s", topic, published)
}

func seconds(nanos int64) float64 { return float64(nanos) / 1e9 }
