package estimator

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/ros"
)

// estimator is the state of a running node.
type estimator struct {
	// mu is held by the owner. See inTurn.
	mu sync.Mutex

	node   *ros.Node
	log    *ros.Logger
	engine *fusion.Engine
	intake *ingest.Intake

	sensors        []*sensor
	control        *control // nil without a known input
	otherPublisher otherPublisher
	outlet         *outlet
	monitor        *monitor

	// Measurements are fused unless the node awaits the enable service, or has been toggled off.
	disabled, toggledOff bool
	// ticking tells whether the output's timer has begun, and batching whether messages wait in the middleware for it.
	ticking, batching bool

	// newest is the stamp of the engine's latest estimate.
	newest int64
	// late tells whether late measurements have left the engine work, and lateReceived when the last of them came.
	late         bool
	lateReceived int64
}

func run(ctx context.Context, node *ros.Node) error {
	design, took, err := solve(ctx, paramfile.ConfigOf(node.Parameters()), nil)
	if err != nil {
		return ros.ConfigError{Err: err}
	}
	e, err := newEstimator(node, design)
	if err != nil {
		return ros.ConfigError{Err: err}
	}
	e.monitor.designed(took)
	if err := e.serve(design); err != nil {
		return err
	}
	cfg := design.Config
	e.log.Infof("ready: %s model with %d states; %s", cfg.Model.Type, len(cfg.Model.States), describe(design, took))
	if e.disabled {
		e.log.Infof("disabled_at_startup is set, so nothing is fused until the enable service is called")
	}
	e.spin(ctx)
	return nil
}

func newEstimator(node *ros.Node, design *fusion.Design) (*estimator, error) {
	engine, err := fusion.New(design)
	if err != nil {
		return nil, err
	}
	e := &estimator{node: node, log: node.Log(), engine: engine, intake: ingest.New(engine), disabled: design.Config.Output.StartDisabled}
	engine.Notify = e.logNotice
	if e.outlet, err = newOutlet(node, engine, e.intake); err != nil {
		return nil, err
	}
	if err := e.subscribe(); err != nil {
		return nil, err
	}
	e.monitor, err = newMonitor(e)
	return e, err
}

// spin does all the work but that of the output's timer.
func (e *estimator) spin(ctx context.Context) {
	var controlDue <-chan time.Time
	if e.control != nil && len(e.control.types) > 1 {
		controlDue = time.Tick(controlPollPeriod)
	}
	reportDue := time.Tick(reportPeriod)
	for {
		select {
		case <-e.node.Ready():
			e.inTurn(e.dispatch)
		case <-controlDue:
			e.inTurn(e.control.followPublishers)
		case <-reportDue:
			e.inTurn(func() { e.upToDate(e.monitor.report) })
		case <-ctx.Done():
			return
		}
	}
}

// inTurn does some work as the owner, and then chooses how the node waits for more.
func (e *estimator) inTurn(work func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	work()
	// The ticks begin with the first estimate, so that a node with no input sleeps. They end with the node.
	if !e.ticking && e.outlet.period > 0 && e.engine.Latest() != nil {
		e.ticking = true
		e.node.Clock().Every(e.outlet.period, func() {
			e.inTurn(func() { e.upToDate(e.outlet.tick) })
		})
	}
	// The node sleeps from one output to the next, as waking for a message costs more than fusing it.
	// On simulated time there may be no ticks, and /clock wakes it in any case.
	if batching := e.ticking && !e.node.Clock().Status().Simulated; batching != e.batching {
		e.batching = batching
		e.node.Batch(batching)
	}
}

func (e *estimator) dispatch() {
	if e.batching {
		e.dispatchBatch()
	} else {
		e.node.Dispatch()
	}
	if len(e.node.Ready()) == 0 {
		e.catchUp()
	}
}

// upToDate publishes something once the engine has had what waits for it.
func (e *estimator) upToDate(publish func()) {
	e.dispatchBatch()
	e.catchUp()
	publish()
}

// dispatchBatch leaves time for the output, however much input there is.
func (e *estimator) dispatchBatch() {
	const longest = 50 * time.Millisecond
	if e.batching {
		e.node.DispatchBatch(min(e.outlet.period/2, longest))
	}
}

// measured follows a sensor's message. A late one gives no estimate of its own, and costs a replay of
// the history, so that waits for the messages behind it: a burst of resent ones then costs one replay.
func (e *estimator) measured(stamp, received int64) {
	if stamp < e.newest {
		e.late, e.lateReceived = true, received
		return
	}
	e.advance(received)
}

func (e *estimator) catchUp() {
	if e.late {
		e.advance(e.lateReceived)
	}
}

// advance does the work that messages have left the engine.
func (e *estimator) advance(received int64) {
	e.late = false
	for {
		start := time.Now()
		estimate := e.engine.Next()
		e.monitor.worked(time.Since(start), estimate)
		if estimate == nil {
			return
		}
		e.newest = estimate.Stamp
		e.outlet.offer(estimate, received)
	}
}

// How often the log repeats itself: about lost input, and about anything else that persists.
const (
	lossRepeat  = 10 * time.Second
	otherRepeat = time.Minute
)

func (e *estimator) logNotice(n fusion.Notice) {
	key := fmt.Sprint("notice ", n.Sensor, n.Fault)
	switch {
	case n.Routine():
		e.log.Every(time.Second, n.Text).Infof("%s", n.Text)
	case n.Fault == fusion.Faults:
		const kind = 12 // letters that tell one kind of event from another
		e.log.Every(time.Second, key+n.Text[:min(kind, len(n.Text))]).Warnf("%s", n.Text)
	case n.Fault == fusion.Rejected: // The gate is doing its job. Diagnostics warn if it does so too often.
		e.log.Every(otherRepeat, key).Infof("%s", n.Text)
	case n.Fault.Drops(), n.Fault == fusion.Recovered:
		e.log.Every(lossRepeat, key).Warnf("%s", n.Text)
	default:
		e.log.Every(otherRepeat, key).Warnf("%s", n.Text)
	}
}
