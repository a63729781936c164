package ros

import (
	"context"
	"sync"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/thrift"
)

const (
	// clockPatience is how long /clock may be silent, in wall time, before a warning.
	clockPatience = 3 * time.Second
	// rateWindow is the least wall time over which the rate of /clock is measured.
	rateWindow = time.Second
)

// Clock gives ROS time: the wall clock, or /clock while use_sim_time is true.
// None of its methods blocks, and it does not depend on Dispatch.
type Clock struct {
	node   *Node
	reader transport.Subscription // of /clock; only setSimulated uses it

	kernelTimers bool

	mu      sync.Mutex
	status  ClockStatus
	now     int64     // the last /clock
	heard   time.Time // when it came, or when the wait for the first began
	window  time.Time // when the present measurement of the rate began
	count   int       // messages since then
	wall    int64     // the wall clock at the last watch
	tickers map[*Ticker]struct{}
}

// ClockStatus describes the source of time. Only Jumps is set on wall time.
type ClockStatus struct {
	Simulated bool
	Started   bool    // a /clock message has come
	Silent    bool    // none has come for some seconds
	Rate      float64 // /clock messages per second of wall time; zero until measured
	// Jumps grows each time that time goes back or use_sim_time changes. Stamps
	// from before a jump cannot be compared with those after it.
	Jumps uint64
}

// Now returns the time in nanoseconds. On simulated time it is zero until /clock is heard.
func (c *Clock) Now() int64 { return c.at(time.Now().UnixNano()) }

// at returns the time of something that is being delivered now, and came at the given wall time.
func (c *Clock) at(wall int64) int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.status.Simulated {
		return c.now
	}
	return wall
}

// Status is cheap enough to call for every message.
func (c *Clock) Status() ClockStatus {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.status
}

// setSimulated changes the source of time. Calls must not overlap.
func (c *Clock) setSimulated(on bool) error {
	if on == (c.reader != nil) {
		return nil
	}
	if !on {
		err := c.reader.Close()
		c.reader = nil
		c.restart(false)
		return err
	}
	// Best effort, as `ros2 bag play --clock` publishes.
	spec, err := c.node.topic("/clock", new(rosmsg.Clock).TypeName(), BestEffort(1))
	if err != nil {
		return err
	}
	if c.reader, err = c.node.transport.NewSubscription(spec, c.receive); err != nil {
		return err
	}
	c.restart(true)
	return nil
}

func (c *Clock) restart(simulated bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.status = ClockStatus{Simulated: simulated, Jumps: c.status.Jumps}
	c.now, c.wall, c.heard = 0, 0, time.Now()
}

func (c *Clock) jump() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.status.Jumps++
}

// receive is a callback of the transport.
func (c *Clock) receive(s transport.Message) {
	var m rosmsg.Clock
	if err := rosmsg.Unmarshal(s.Data, &m); err != nil {
		c.node.notice("/clock: dropped a message: %v", err)
		return
	}
	now, wall := m.Clock.Nanos(), time.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.status.Simulated {
		return
	}
	jumped := c.status.Started && now < c.now
	if jumped {
		c.status.Jumps++
	}
	for t := range c.tickers {
		t.advance(now, jumped || !c.status.Started)
	}
	c.measureRate(wall)
	c.now, c.heard, c.status.Started, c.status.Silent = now, wall, true, false
}

func (c *Clock) measureRate(wall time.Time) {
	if !c.status.Started || c.status.Silent {
		c.window, c.count = wall, 0
		return
	}
	c.count++
	if span := wall.Sub(c.window); span >= rateWindow {
		c.status.Rate = float64(c.count) / span.Seconds()
		c.window, c.count = wall, 0
	}
}

// watch warns of a silent /clock, and notices when the wall clock is set back.
func (c *Clock) watch() {
	wall := time.Now()
	c.mu.Lock()
	quiet := wall.Sub(c.heard)
	if !c.status.Simulated {
		if wall.UnixNano() < c.wall {
			c.status.Jumps++
		}
		c.wall = wall.UnixNano()
	} else if quiet >= clockPatience {
		c.status.Silent, c.status.Rate = true, 0
	}
	status := c.status
	c.mu.Unlock()

	switch {
	case !status.Silent:
	case status.Started:
		c.node.log.Every(repeatPeriod, "/clock").Warnf("/clock has been silent for %.0f s; time stands still until it resumes", quiet.Seconds())
	default:
		c.node.log.Every(repeatPeriod, "/clock").Warnf("use_sim_time is true, but nothing has come on /clock in %.0f s; "+
			"start the simulator, play the bag with --clock, or set use_sim_time to false", quiet.Seconds())
	}
}

// Ticker ticks on ROS time. Like time.Ticker, it drops ticks for a slow receiver.
// On simulated time it ticks at most once for each /clock message.
type Ticker struct {
	C <-chan struct{}

	c      chan struct{}
	period int64
	due    int64 // in simulated time; guarded by Clock.mu
	stop   context.CancelFunc
}

// NewTicker starts a ticker, which follows later changes of use_sim_time.
// A period under a microsecond counts as one.
func (c *Clock) NewTicker(period time.Duration) *Ticker {
	return c.newTicker(period, func(t *Ticker) { wake(t.c) })
}

// Every calls f at a ticker's times, until the node closes. Calls may overlap when use_sim_time changes.
//
// On wall time f runs on the goroutine that the timer wakes. That costs less than a Ticker,
// since Go rouses a second thread whenever one goroutine wakes another.
func (c *Clock) Every(period time.Duration, f func()) {
	simulated := c.newTicker(period, func(*Ticker) { f() })
	c.node.workers.Go(func() {
		for {
			select {
			case <-simulated.C:
				f()
			case <-c.node.workers.Done():
				return
			}
		}
	})
}

func (c *Clock) newTicker(period time.Duration, onWallTime func(*Ticker)) *Ticker {
	period = max(period, time.Microsecond)
	ctx, stop := context.WithCancel(c.node.workers)
	t := &Ticker{c: make(chan struct{}, 1), period: int64(period), stop: stop}
	t.C = t.c
	c.mu.Lock()
	t.due = c.now + t.period
	c.tickers[t] = struct{}{}
	c.mu.Unlock()
	c.node.workers.Go(func() {
		c.tickOnWallTime(ctx, period, func() { onWallTime(t) })
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.tickers, t)
	})
	return t
}

func (c *Clock) tickOnWallTime(ctx context.Context, period time.Duration, f func()) {
	tick := func() {
		if !c.Status().Simulated {
			f()
		}
	}
	if c.kernelTimers && thrift.Tick(ctx, period, tick) == nil {
		return
	}
	wall := time.NewTicker(period)
	defer wall.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-wall.C:
			tick()
		}
	}
}

// Stop ends the ticks. Node.Close does so too.
func (t *Ticker) Stop() { t.stop() }

func (t *Ticker) advance(now int64, restart bool) {
	if restart {
		t.due = now
	}
	if now >= t.due {
		t.due = now + t.period - (now-t.due)%t.period
		wake(t.c)
	}
}
