package estimator

import (
	"math"
	"time"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/bridge/output"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/timeline"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/msgs"
)

const (
	outputQueue = 100
	// unpublished precedes every stamp, with room to subtract it from one.
	unpublished = math.MinInt64 / 4
	// leastRewind is the smallest step back in time that the output follows. It waits out a smaller one.
	leastRewind = int64(time.Second)
)

// outlet decides when an estimate goes out, and publishes it. Its stamps strictly increase, unless time itself goes back.
type outlet struct {
	node      *ros.Node
	engine    *fusion.Engine
	intake    *ingest.Intake
	messages  *output.Messages
	topics    []outletTopic
	frames    *ros.Publisher // nil unless the transform is published
	transform rosmsg.TFMessage

	// period is zero where each estimate is published as it comes.
	period time.Duration
	// last is the stamp last published, and fresh tells whether the state has changed since.
	last  int64
	fresh bool
	// offset takes the node's clock to that of the stamps.
	offset int64
	// epoch changes whenever time may have gone back.
	epoch uint64

	published int
	// failure is the latest reason why something could not be published, and failed its time.
	failure string
	failed  time.Time
}

type outletTopic struct {
	publisher *ros.Publisher
	message   func(*fusion.Estimate) rosmsg.Message
	// steers marks the topic that controllers act on, which must go stale rather than stand still.
	steers bool
}

func newOutlet(node *ros.Node, engine *fusion.Engine, intake *ingest.Intake) (*outlet, error) {
	cfg := engine.Config()
	o := &outlet{node: node, engine: engine, intake: intake, messages: output.New(cfg), last: unpublished}
	if cfg.Output.Frequency > 0 {
		const longest = 1e9 // seconds that fit a Duration
		o.period = time.Duration(min(1/cfg.Output.Frequency, longest) * float64(time.Second))
	}
	for _, topic := range o.messages.Topics(cfg) {
		publisher, err := node.NewPublisher(topic.Name, topic.Type, ros.Reliable(outputQueue))
		if err != nil {
			return nil, err
		}
		_, steers := topic.Type.(*msgs.StateEstimate)
		o.topics = append(o.topics, outletTopic{publisher, topic.Message, steers})
	}
	var err error
	if cfg.Output.TF {
		o.frames, err = node.NewPublisher(movingFrames, &o.transform, ros.Reliable(outputQueue))
	}
	return o, err
}

// offer takes the estimate that a message, received at the given time, has led to.
func (o *outlet) offer(estimate *fusion.Estimate, received int64) {
	clock := o.node.Clock().Status()
	if epoch := clock.Jumps + uint64(o.engine.Restarts()); epoch != o.epoch {
		if o.epoch = epoch; o.last-estimate.Stamp > leastRewind {
			o.last = unpublished
		}
	}
	o.offset = estimate.Stamp - received
	if timeline.SameClock(o.offset) || received == 0 {
		o.offset = 0
	}
	o.fresh = true
	// With no /clock there are no ticks, so the stamps set the pace.
	noTicks := clock.Simulated && (!clock.Started || clock.Silent)
	if o.period == 0 || noTicks && estimate.Stamp-o.last >= int64(o.period) {
		o.publish(estimate)
	}
}

// tick publishes at the fixed rate: the latest estimate if it is new, and else, once the sensors
// have timed out, a prediction to the present.
func (o *outlet) tick() {
	estimate := o.engine.Latest()
	if estimate == nil {
		return
	}
	cfg, now := &o.engine.Config().Output, o.node.Clock().Now()+o.offset
	// A prediction may have passed the stamps of slow sensors. Predicting again lets their news out.
	overtaken := o.fresh && estimate.Stamp <= o.last
	timedOut := !o.fresh && now-estimate.Stamp >= int64(cfg.SensorTimeout)
	if cfg.PredictToNow || overtaken || timedOut {
		estimate = o.engine.Predict(now)
	}
	if estimate != nil {
		o.publish(estimate)
	}
}

func (o *outlet) publish(estimate *fusion.Estimate) {
	if estimate.Stamp <= o.last {
		return
	}
	o.last, o.fresh = estimate.Stamp, false
	o.published++
	for _, topic := range o.topics {
		if withheld := topic.steers && estimate.Held; !withheld && topic.publisher.Subscribers() > 0 {
			if message := topic.message(estimate); message != nil { // gps/filtered has none until the first fix.
				o.check(topic.publisher.Publish(message))
			}
		}
	}
	if o.frames != nil {
		o.check(o.publishTransform(estimate))
	}
}

func (o *outlet) publishTransform(estimate *fusion.Estimate) error {
	transform, err := o.messages.Transform(estimate, o.intake.Frames())
	if err != nil {
		return err
	}
	o.transform.Transforms = append(o.transform.Transforms[:0], transform)
	if names := &estimate.Config.Frames; names.World != names.Odom {
		o.check(o.intake.Frames().Stale(names.Base, names.Odom, estimate.Stamp))
	}
	return o.frames.Publish(&o.transform)
}

func (o *outlet) check(err error) {
	if err != nil {
		o.failure, o.failed = err.Error(), time.Now()
	}
}

// problem is empty unless something could not be published within the window.
func (o *outlet) problem() string {
	if time.Since(o.failed) > windowLength {
		return ""
	}
	return o.failure
}
