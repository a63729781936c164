package controller

import (
	"errors"
	"fmt"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

const (
	// stopRepeats is how many times the stop input goes out, since a best-effort subscriber may miss one.
	stopRepeats = 5
	// leavePause separates those repeats when the node shuts down.
	leavePause = 10 * time.Millisecond
)

// guard decides whether the node is commanding. A plant and an estimator hold their last input, so
// falling silent is not enough: the node first publishes the stop input. It then leaves the topic to others.
type guard struct {
	// idle is why the node is not commanding, or empty if it is.
	idle string
	// basis is the stamp of the estimate behind the latest control.
	basis int64
	// stopsOwed counts the stop inputs still to publish.
	stopsOwed int
	// jumps is the clock's count when it was last looked at.
	jumps uint64
}

func (g *guard) commanding() bool { return g.idle == "" }

// checkAge refuses a stamp that is too far from the present to act on.
func (c *controller) checkAge(stamp int64) error {
	clock := c.node.Clock()
	if status := clock.Status(); status.Simulated && (!status.Started || status.Silent) {
		return errors.New("/clock is silent, so its age is unknown")
	}
	switch age := time.Duration(clock.Now() - stamp); {
	case age.Abs() <= c.timeout:
		return nil
	case age.Abs() > c.timeout+time.Hour:
		return errors.New("its stamp is on another clock than this node's; check use_sim_time")
	case age < 0:
		return fmt.Errorf("its stamp is %.3g s in the future, and estimate_timeout is %v", -age.Seconds(), c.timeout)
	default:
		return fmt.Errorf("it is %.3g s old, and estimate_timeout is %v", age.Seconds(), c.timeout)
	}
}

// followClock forgets a trajectory whose times belong to a clock that has since gone back.
func (c *controller) followClock() {
	jumps := c.node.Clock().Status().Jumps
	if jumps != c.guard.jumps && c.reference != nil && c.reference.timed() {
		c.reference = nil
		c.log.Warnf("time went back, so the trajectory no longer applies")
	}
	c.guard.jumps = jumps
}

// command publishes a control that rests on the estimate with the given stamp.
func (c *controller) command(u []float64, basis int64) {
	c.publish(u)
	g := &c.guard
	if !g.commanding() && c.counts.controls == 0 {
		c.log.Infof("commanding on %s", c.control.Topic())
	} else if !g.commanding() {
		c.log.Every(time.Second, "resume").Infof("resumed commanding")
	}
	g.idle, g.basis, g.stopsOwed = "", basis, 0
	c.counts.controls++
}

// stop ends the commands, or updates the reason why there are none.
func (c *controller) stop(reason string) {
	if c.guard.commanding() {
		c.solver.Reset()
		c.counts.stops++
		c.publish(c.stopInput)
		c.guard.stopsOwed = stopRepeats - 1
		c.log.Every(time.Second, "stop").Warnf("stopped commanding, and published the stop input %g: %s", c.stopInput, reason)
	}
	c.guard.idle = reason
}

// watch stops the commands once their estimate is stale, and repeats the stop input.
func (c *controller) watch() {
	switch g := &c.guard; {
	case g.stopsOwed > 0:
		g.stopsOwed--
		c.publish(c.stopInput)
	case g.commanding():
		if err := c.checkAge(g.basis); err != nil {
			c.stop("the latest estimate is stale: " + err.Error())
		}
	}
}

// leave stops the plant before the node exits.
func (c *controller) leave() {
	if c.guard.commanding() {
		c.guard.stopsOwed = stopRepeats
		c.log.Infof("shutting down, with the stop input %g", c.stopInput)
	}
	for c.guard.stopsOwed > 0 {
		c.watch()
		time.Sleep(leavePause)
	}
}

func (c *controller) publish(u []float64) {
	if err := c.control.Publish(&rosmsg.Float64MultiArray{Data: u}); err != nil {
		c.log.Every(logRepeat, "publish").Errorf("cannot publish the control: %v", err)
	}
}
