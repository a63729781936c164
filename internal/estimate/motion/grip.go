package motion

import (
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

// A file that fuses a forward speed and no sideways one describes a robot on ordinary wheels. Left to wander, its
// sideways speed would take up every error of the heading and of the accelerometer, and nothing would bring it back.

// gripTime is the time, in seconds, in which such a speed dies away.
const gripTime = 2.0

// grippedSpeeds returns the speeds that the wheels keep near zero.
func grippedSpeeds(cfg *config.Config) (speeds []int) {
	for _, speed := range []int{rigid.Vy, rigid.Vz} {
		if !cfg.Measured("vx") || cfg.Measured(rigid.Names[speed]) || cfg.Auto.OwnNoise[speed] {
			break // What can move sideways may also fly.
		}
		speeds = append(speeds, speed)
	}
	return speeds
}

// grip lets those speeds die away over a step of h seconds, with the accelerations that feed them.
func (s *Sensed) grip(x *rigid.State, h float64, jacobian *[rigid.States]rigid.State) {
	for _, speed := range s.gripped {
		kept := math.Exp(-h / gripTime)
		for _, state := range [...]int{speed, speed + rigid.Ax - rigid.Vx} {
			x[state] *= kept
			for k := range jacobian[state] {
				jacobian[state][k] *= kept
			}
		}
	}
}
