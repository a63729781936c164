package paramfile

import (
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

func (b *builder) readControl() {
	c := &b.Control
	if c.Topic = b.Text("control.topic"); c.Topic == "" {
		return
	}
	c.Timeout = b.Seconds("control.timeout")
	if b.rigid() {
		b.Default("control.type", rp.Of(rosmsg.TypeTwist))
		b.readCommand()
	} else {
		b.Default("control.type", rp.Of(rosmsg.TypeFloat64MultiArray))
		b.readInputs()
	}
	if c.Type = b.messageType("control.type"); b.Text("control.type") == "" {
		b.Failf("control.type", "is empty")
	}
}

func (b *builder) readInputs() {
	inputs := len(b.Model.Axes)
	if b.Model.B != nil {
		_, inputs = b.Model.B.Dims()
	}
	if inputs == 0 {
		b.Failf("control.topic", "is given, but the model has no input; give model.B")
		return
	}
	b.Control.Fields = b.fields("control.fields", inputs)
}

// readCommand reads how a rigid body follows a commanded twist.
func (b *builder) readCommand() {
	c := &b.Control
	axes := b.Default("control.axes", rp.Of([]string{"vx", "vyaw"})).Strings
	for _, i := range b.indices("control.axes", axes, twistStates) {
		c.Axes[i] = true
	}
	read := func(name string, defaults []float64) (values [6]float64) {
		b.Default(name, rp.Of(defaults))
		copy(values[:], b.Vector(name, len(values)))
		return values
	}
	limits := read("control.acceleration_limits", ones(len(twistStates)))
	gains := read("control.acceleration_gains", ones(len(twistStates)))
	c.AccelerationLimits, c.DecelerationLimits = limits, read("control.deceleration_limits", limits[:])
	c.AccelerationGains, c.DecelerationGains = gains, read("control.deceleration_gains", gains[:])
}
