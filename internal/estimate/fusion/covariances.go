package fusion

import (
	"math"
	"slices"
)

// covariances stores those of the history's measurements, which would be half of its memory.
// Most sensors repeat one covariance, so a sensor's measurements share a copy until it changes.
type covariances struct {
	latest []*sharedCovariance // of each sensor, and counted as a user
	spare  []*sharedCovariance
}

type sharedCovariance struct {
	values []float64
	users  int
}

// hold returns a copy of values, which stays as it is until it is released.
func (c *covariances) hold(sensor int, values []float64) *sharedCovariance {
	for len(c.latest) <= sensor {
		c.latest = append(c.latest, &sharedCovariance{users: 1})
	}
	shared := c.latest[sensor]
	if !slices.EqualFunc(shared.values, values, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
		c.release(shared)
		if n := len(c.spare); n > 0 {
			shared, c.spare = c.spare[n-1], c.spare[:n-1]
		} else {
			shared = new(sharedCovariance)
		}
		shared.values, shared.users = append(shared.values[:0], values...), 1
		c.latest[sensor] = shared
	}
	shared.users++
	return shared
}

func (c *covariances) release(shared *sharedCovariance) {
	shared.users--
	if shared.users == 0 {
		c.spare = append(c.spare, shared)
	}
}
