package controller

import (
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/msgs"
)

// estimate is the part of a StateEstimate that concerns the model's states.
type estimate struct {
	stamp int64
	frame string
	state []float64
	// variance is the sum of the states' variances. It is infinite without a covariance.
	variance float64

	message msgs.StateEstimate
}

// read picks the states out of a message by name.
func (e *estimate) read(data []byte, states []string) error {
	m := &e.message
	if err := rosmsg.Unmarshal(data, m); err != nil {
		return err
	}
	n := len(m.State)
	if n != len(m.StateNames) {
		return fmt.Errorf("it has %s for %s", rosparam.Quantity(n, "value"), rosparam.Quantity(len(m.StateNames), "name"))
	}
	e.stamp, e.frame, e.state, e.variance = m.Header.Stamp.Nanos(), m.Header.FrameID, e.state[:0], 0
	for _, name := range states {
		i := slices.Index(m.StateNames, name)
		if i < 0 {
			return fmt.Errorf("it has no state %q, only %.200s; give both nodes the same model", name, rosparam.List(m.StateNames))
		}
		if !sensor.Usable(m.State[i]) {
			return fmt.Errorf("its %s is %g", name, m.State[i])
		}
		e.state = append(e.state, m.State[i])
		if len(m.Covariance) == n*n {
			e.variance += m.Covariance[i*n+i]
		} else {
			e.variance = math.Inf(1)
		}
	}
	return nil
}
