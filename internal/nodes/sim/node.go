// Package sim is a seeded linear plant as a ROS 2 node, to try an estimator or a controller on.
package sim

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/drkf-ros/drkf/internal/control/plant"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/version"
	"github.com/drkf-ros/drkf/msgs"
)

const help = `Simulates a linear plant with seeded noise: by default, a point mass in the plane whose position is measured.
It publishes ~/measurement, ~/point, ~/state and ~/truth, and applies the input on the topic control.

Examples:
  sim_node --ros-args -p distribution:=u_quadratic -p seed:=7
  sim_node --ros-args --params-file tracking.yaml -p speed:=10 -p duration:=60`

// Program returns sim_node on the given transport.
func Program(open transport.Opener) ros.Program {
	return ros.Program{Name: "sim_node", Version: version.String(), Help: help, Open: open, Configure: table.Load, Interfaces: interfaces, Run: run}
}

func interfaces(*rosparam.Set) transport.Interfaces {
	return transport.Interfaces{Messages: []string{"drkf", "geometry_msgs", "std_msgs"}}
}

const (
	queue = 100
	// clockStart is the first stamp on the simulated clock. Zero would mean that there is no stamp.
	clockStart = int64(time.Second)
	// pointSize is the most outputs that fit a point.
	pointSize = 3
)

// simulator is the state of a running node. One goroutine owns it.
type simulator struct {
	*config
	node  *ros.Node
	plant *plant.Plant
	// point, reference and clock are nil where they are not published.
	measurements, point, state, truth, reference, clock *ros.Publisher
	// controlled tells whether a control has come since the last measurement.
	controlled bool
	// u is the input, which has been applied for the time in held.
	u    []float64
	held time.Duration
}

func run(ctx context.Context, node *ros.Node) error {
	cfg := node.Parameters().Built().(*config)
	s := &simulator{config: cfg, node: node, plant: plant.New(&cfg.System, cfg.seed)}
	if err := errors.Join(s.connect(), node.ServeParameters(nil)); err != nil {
		return err
	}
	node.Log().Infof("ready: %d states, a step of %v, at %g times real time", len(cfg.states), cfg.dt, cfg.speed)
	for cfg.waitForSubscriber && !s.subscribed() && ctx.Err() == nil {
		s.spinUntil(ctx, time.Now().Add(20*time.Millisecond), never)
	}
	return s.simulate(ctx)
}

func (s *simulator) connect() (err error) {
	advertise := func(topic string, m rosmsg.Message) *ros.Publisher {
		publisher, failure := s.node.NewPublisher(topic, m, ros.Reliable(queue))
		err = errors.Join(err, failure)
		return publisher
	}
	array := new(rosmsg.Float64MultiArray)
	s.measurements, s.state, s.truth = advertise("~/measurement", array), advertise("~/state", array), advertise("~/truth", new(msgs.StateEstimate))
	if outputs, _ := s.C.Dims(); outputs <= pointSize {
		s.point = advertise("~/point", new(rosmsg.PointStamped))
	}
	if s.publishClock {
		s.clock = advertise("/clock", new(rosmsg.Clock))
	}
	if err == nil && s.B != nil {
		_, inputs := s.B.Dims()
		s.u = make([]float64, inputs)
		_, err = s.node.Subscribe("control", array.TypeName(), ros.BestEffort(1), s.takeControl)
	}
	return err
}

func (s *simulator) subscribed() bool {
	return s.measurements.Subscribers() > 0 || s.point != nil && s.point.Subscribers() > 0
}

func (s *simulator) takeControl(m ros.Message) {
	var u rosmsg.Float64MultiArray
	err := rosmsg.Unmarshal(m.Data, &u)
	if err == nil && (len(u.Data) != len(s.u) || !linalg.Finite(u.Data...)) {
		err = fmt.Errorf("it has %d values, and the plant takes %d finite ones", len(u.Data), len(s.u))
	}
	if err != nil {
		s.node.Log().Every(10*time.Second, "control").Warnf("dropped a control message: %v", err)
		return
	}
	s.u, s.held, s.controlled = u.Data, 0, true
}

// simulate measures, waits out the period, and steps with the latest control, until the duration is over.
func (s *simulator) simulate(ctx context.Context) error {
	due, period := time.Now(), time.Duration(float64(s.dt)/s.speed)
	start := due.UnixNano()
	if s.publishClock {
		start = clockStart
	}
	for elapsed := time.Duration(0); ctx.Err() == nil && (s.duration == 0 || elapsed < s.duration); elapsed += s.dt {
		if !linalg.Finite(s.plant.State()...) {
			return fmt.Errorf("the plant's state overflowed after %v", elapsed)
		}
		s.controlled = false
		if err := errors.Join(s.publishReference(start, elapsed), s.publish(start+int64(elapsed))); err != nil {
			return err
		}
		s.spinUntil(ctx, time.Now().Add(s.controlWait), func() bool { return s.controlled })
		// Simulated time may slip after a stall. Stamps on the wall clock must catch up with it.
		if due = due.Add(period); s.publishClock && time.Since(due) > period {
			due = time.Now()
		}
		s.spinUntil(ctx, due, never)
		s.step()
	}
	return nil
}

func (s *simulator) step() {
	if s.controlTimeout > 0 && s.held >= s.controlTimeout {
		clear(s.u)
	}
	s.plant.Step(s.u)
	s.held += s.dt
}

// publishReference sends rows of a time and the wanted state, from the present on.
func (s *simulator) publishReference(start int64, elapsed time.Duration) (err error) {
	steps := s.node.Parameters().Int("reference_steps")
	if steps == 0 {
		return nil
	}
	var rows rosmsg.Float64MultiArray
	for k := range steps + 1 {
		t := elapsed + time.Duration(k)*s.dt
		rows.Data = append(append(rows.Data, float64(start+int64(t))/1e9), plant.TrackingReference(t.Seconds())...)
	}
	if s.reference == nil {
		if s.reference, err = s.node.NewPublisher("reference", &rows, ros.Reliable(queue)); err != nil {
			return err
		}
	}
	return s.reference.Publish(&rows)
}

func never() bool { return false }

// spinUntil takes controls until the deadline, or until done.
func (s *simulator) spinUntil(ctx context.Context, deadline time.Time, done func() bool) {
	expired := time.After(time.Until(deadline))
	for !done() {
		select {
		case <-s.node.Ready():
			s.node.Dispatch()
		case <-expired:
			s.node.Dispatch()
			return
		case <-ctx.Done():
			return
		}
	}
}

// publish sends the time first and the measurement last, so that whatever the measurement sets off finds the rest there.
func (s *simulator) publish(stamp int64) (err error) {
	header, x, y := rosmsg.Header{Stamp: rosmsg.TimeOf(stamp), FrameID: "odom"}, s.plant.State(), s.plant.Measure()
	send := func(publisher *ros.Publisher, m rosmsg.Message) {
		if publisher != nil {
			err = errors.Join(err, publisher.Publish(m))
		}
	}
	var point [pointSize]float64
	copy(point[:], y)
	send(s.clock, &rosmsg.Clock{Clock: header.Stamp})
	send(s.truth, &msgs.StateEstimate{Header: header, StateNames: s.states, State: x})
	send(s.state, &rosmsg.Float64MultiArray{Data: x})
	send(s.point, &rosmsg.PointStamped{Header: header, Point: rosmsg.Point{X: point[0], Y: point[1], Z: point[2]}})
	send(s.measurements, &rosmsg.Float64MultiArray{Data: y})
	return err
}
