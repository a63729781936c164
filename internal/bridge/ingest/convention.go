package ingest

import (
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// convert puts the content into the axes of REP-103, and then corrects its yaw.
func (r *reader) convert() {
	c := &r.content
	if r.convention == config.ENU && r.yawOffset == 0 {
		return
	}
	if r.convention != config.ENU {
		c.worldFromNED()
	}
	if r.convention == config.NED {
		c.bodyFromFRD()
	}
	c.values[rigid.Yaw] = spatial.Wrap(c.values[rigid.Yaw] + r.yawOffset)
	if !c.hasAttitude {
		return
	}
	var angles [3]float64
	for i, angle := range c.values[rigid.Roll:rigid.Vx] {
		if given := !c.yawOnly || rigid.Roll+i == rigid.Yaw; given && !math.IsNaN(angle) {
			angles[i] = angle
		}
	}
	c.attitude = spatial.FromEuler(angles[0], angles[1], angles[2])
}

// worldFromNED turns the fixed frame from north, east and down to east, north and up. That is half a turn about the
// north-east axis, T, and T Rz(ψ) Ry(θ) Rx(φ) = Rz(π/2 − ψ) Ry(−θ) Rx(φ + π).
func (c *content) worldFromNED() {
	c.swap(rigid.X, rigid.Y)
	c.negate(rigid.Z, rigid.Pitch, rigid.Yaw)
	c.values[rigid.Yaw] += math.Pi / 2
	c.values[rigid.Roll] = spatial.Wrap(c.values[rigid.Roll] + math.Pi)
}

// bodyFromFRD turns the sensor's own frame from forward, right and down to forward, left and up: half a turn about x.
func (c *content) bodyFromFRD() {
	c.values[rigid.Roll] = spatial.Wrap(c.values[rigid.Roll] - math.Pi)
	c.negate(rigid.Vy, rigid.Vz, rigid.Vpitch, rigid.Vyaw, rigid.Ay, rigid.Az)
}

func (c *content) negate(states ...int) {
	for _, state := range states {
		c.values[state] = -c.values[state]
		for other := range c.covariance {
			c.covariance[state][other] *= -1
			c.covariance[other][state] *= -1
		}
	}
}

func (c *content) swap(a, b int) {
	c.values[a], c.values[b] = c.values[b], c.values[a]
	c.covariance[a], c.covariance[b] = c.covariance[b], c.covariance[a]
	for i := range c.covariance {
		row := &c.covariance[i]
		row[a], row[b] = row[b], row[a]
	}
}

// convertPlaced is convert for values that came by path. A missing one stays missing.
func (r *reader) convertPlaced() {
	if r.convention == config.ENU && r.yawOffset == 0 {
		return
	}
	for i, state := range r.states {
		r.content.values[state] = r.values[i]
	}
	r.convert()
	for i, state := range r.states {
		r.values[i] = r.content.values[state]
	}
}
