// Package controller is the tracking MPC as a ROS 2 node. Each estimate leads to one control.
//
// One goroutine, the one in run, owns the controller. Parameter changes are designed beside it,
// and swapped in through ros.Node.Do.
package controller

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/control/mpc"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/version"
	"github.com/drkf-ros/drkf/msgs"
)

const help = `Steers a linear plant along a reference by model predictive control.
It reads drkf_node/estimate, and reference or path, and publishes control.

Examples:
  mpc_node --ros-args --params-file tracking.yaml
  mpc_node --ros-args -p model.type:=constant_velocity -p 'model.axes:=["x", "y"]' -p input_min:=-2.0 -p input_max:=2.0
  ros2 param set /mpc_node horizon 20`

// Program returns mpc_node on the given transport.
func Program(open transport.Opener) ros.Program {
	return ros.Program{Name: "mpc_node", Version: version.String(), Help: help, Open: open, Configure: table.Load, Interfaces: interfaces, Run: run}
}

func interfaces(*rosparam.Set) transport.Interfaces {
	return transport.Interfaces{Messages: []string{"drkf", "diagnostic_msgs", "nav_msgs", "std_msgs"}}
}

const (
	queue = 10
	// logRepeat is how often the log repeats itself.
	logRepeat = 10 * time.Second
)

// design is a configuration with its solver.
type design struct {
	*settings
	solver *mpc.Controller
	// preview is space for the reference over the horizon.
	preview []float64
}

func newDesign(set *rosparam.Set) (design, error) {
	cfg := set.Built().(*settings)
	solver, err := mpc.New(cfg.problem)
	return design{cfg, solver, make([]float64, cfg.problem.Horizon*len(cfg.states))}, err
}

// controller is the state of a running node.
type controller struct {
	design
	node                 *ros.Node
	log                  *ros.Logger
	control, diagnostics *ros.Publisher
	estimates            *ros.Subscription

	estimate estimate
	// reference is nil until one has come.
	reference *trajectory
	guard     guard
	counts    counts
}

func run(ctx context.Context, node *ros.Node) error {
	d, err := newDesign(node.Parameters())
	if err != nil {
		return ros.ConfigError{Err: err}
	}
	c := &controller{design: d, node: node, log: node.Log(), guard: guard{idle: "no estimate has come"}}
	if err := errors.Join(c.connect(), node.ServeParameters(c.redesign)); err != nil {
		return err
	}
	c.log.Infof("ready: %s; it commands once it has a reference and an estimate", d.describe())
	c.spin(ctx)
	c.leave()
	return nil
}

func (c *controller) connect() error {
	var errs [5]error
	array := new(rosmsg.Float64MultiArray)
	c.control, errs[0] = c.node.NewPublisher("control", array, ros.Reliable(queue))
	c.diagnostics, errs[1] = c.node.NewPublisher("/diagnostics", new(rosmsg.DiagnosticArray), ros.Reliable(queue))
	// Only the latest estimate is worth acting on, but a reference may be sent just once.
	c.estimates, errs[2] = c.node.Subscribe("drkf_node/estimate", new(msgs.StateEstimate).TypeName(), ros.BestEffort(1), c.takeEstimate)
	_, errs[3] = c.node.Subscribe("reference", array.TypeName(), ros.Reliable(queue), c.referenceTaker(readArray))
	_, errs[4] = c.node.Subscribe("path", new(rosmsg.Path).TypeName(), ros.Reliable(queue), c.referenceTaker(readPath))
	return errors.Join(errs[:]...)
}

func (c *controller) spin(ctx context.Context) {
	watchDue := c.node.Clock().NewTicker(max(c.dt/2, time.Millisecond))
	defer watchDue.Stop()
	reportDue := time.Tick(time.Second)
	for {
		select {
		case <-c.node.Ready():
			c.node.Dispatch()
		case <-watchDue.C:
			c.watch()
		case <-reportDue: // This one ticks even when /clock does not.
			c.watch()
			c.report()
		case <-ctx.Done():
			return
		}
	}
}

func (c *controller) redesign(ctx context.Context, set *rosparam.Set) error {
	next, err := newDesign(set)
	if err != nil {
		return err
	}
	if err := c.node.Do(ctx, func() { c.design = next }); err != nil {
		return err
	}
	c.log.Infof("new design: %s", next.describe())
	return nil
}

func (c *settings) describe() string {
	lower, upper := c.problem.Bounds()
	return fmt.Sprintf("%s, a horizon of %d × %v, inputs from %.6g to %.6g", rosparam.Quantity(len(c.states), "state"), c.problem.Horizon, c.dt, lower, upper)
}

func (c *controller) takeEstimate(m ros.Message) {
	err := c.estimate.read(m.Data, c.states)
	if err == nil {
		err = c.checkAge(c.estimate.stamp)
	}
	if err != nil {
		c.counts.droppedEstimates++
		c.log.Every(logRepeat, "estimate").Warnf("dropped an estimate, %d in all: %v", c.counts.droppedEstimates, err)
		if !c.guard.commanding() {
			c.stop("the latest estimate was dropped: " + err.Error())
		}
		return
	}
	u, err := c.plan()
	if err != nil {
		c.stop(err.Error())
		return
	}
	c.command(u, c.estimate.stamp)
}

// plan returns the control for the latest estimate.
func (c *controller) plan() ([]float64, error) {
	e := &c.estimate
	c.followClock()
	switch r := c.reference; {
	case r == nil:
		return nil, errors.New("there is no reference; publish one on reference or path")
	case r.frame != "" && e.frame != "" && r.frame != tf.Name(e.frame):
		return nil, fmt.Errorf("the path is in the frame %.100q, but the estimate is in %.100q", r.frame, e.frame)
	case c.maxVariance > 0 && !(e.variance <= c.maxVariance):
		return nil, fmt.Errorf("the estimate's variance is %.3g, and max_variance is %g", e.variance, c.maxVariance)
	}
	n := len(c.states)
	for k := range c.problem.Horizon {
		c.reference.sample(c.preview[k*n:][:n], seconds(e.stamp)+float64(k+1)*c.dt.Seconds())
	}
	result, err := c.solver.Step(e.state, c.preview)
	if err == nil && !result.Optimal {
		c.counts.suboptimal++
		c.log.Every(logRepeat, "iterations").Warnf("the solver stopped after %d iterations, so the control is within its bounds "+
			"but may not be the best; raise max_iterations or shorten the horizon", result.Iterations)
	}
	return result.Control, err
}

func (c *controller) referenceTaker(read func(data []byte, states []string) (*trajectory, error)) func(ros.Message) {
	return func(m ros.Message) {
		next, err := read(m.Data, c.states)
		if err == nil {
			err = next.check(seconds(m.Received), c.timeout.Seconds())
		}
		if err != nil {
			c.counts.droppedReferences++
			c.log.Every(logRepeat, "reference").Warnf("dropped a reference, %d in all: %v", c.counts.droppedReferences, err)
			return
		}
		c.followClock()
		c.reference = next
	}
}

func seconds(nanos int64) float64 { return float64(nanos) / 1e9 }
