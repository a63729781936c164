//go:build soak

package soak

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// circling is a filter for the body that [circle] moves. Tests set the period and the QoS.
const circling = `
theta_w: 0.01
theta_v: 0.05
model: {type: constant_velocity, axes: [x, y], process_noise_density: 1.0}
sensors:
  position:
    {topic: position, type: geometry_msgs/msg/PointStamped, measures: [x, y], covariance: 0.0025,
     reliability: reliable, queue_size: 1000}
  velocity:
    {topic: velocity, type: geometry_msgs/msg/PointStamped, measures: [vx, vy], fields: [point.x, point.y], covariance: 0.0025,
     reliability: reliable, queue_size: 1000}`

const (
	// deviation is that of the sensors' noise.
	deviation = 0.05
	// onTrack is the largest error in position, in metres, of a filter that follows the body.
	onTrack = 0.25
)

// circle gives the position and velocity of a body that goes round at 1 m/s.
func circle(stamp int64) (position, velocity rosmsg.Point) {
	const radius = 5
	sin, cos := math.Sincos(float64(stamp) / 1e9 / radius)
	return rosmsg.Point{X: radius * cos, Y: radius * sin}, rosmsg.Point{X: -sin, Y: cos}
}

// miss returns how far a state, which begins with x and y, is from the circling body.
func miss(stamp int64, state []float64) float64 {
	truth, _ := circle(stamp)
	return math.Hypot(state[0]-truth.X, state[1]-truth.Y)
}

// source is a sensor that can be unplugged while another goroutine sends on it.
type source struct {
	t     testing.TB
	name  string
	mu    sync.Mutex
	noise *rand.Rand
	out   *ros.Publisher // nil while unplugged
	sent  int
}

func newSource(t testing.TB, name string, seed uint64) *source {
	return &source{t: t, name: name, noise: rand.New(rand.NewPCG(seed, 0))}
}

// advertise returns a publisher for the source that the node has been matched with.
func (s *source) advertise(on *ros.Node, qos ros.QoS) *ros.Publisher {
	s.t.Helper()
	out := testenv.Must(on.NewPublisher("/"+s.name, new(rosmsg.PointStamped), qos))(s.t)
	rostest.Eventually(s.t, "a subscriber to "+s.name, func() bool { return out.Subscribers() > 0 })
	return out
}

func (s *source) plug(out *ros.Publisher) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.out = out
}

func (s *source) total() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sent
}

// send publishes p with noise, unless the source is unplugged.
func (s *source) send(stamp int64, p rosmsg.Point) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.out == nil {
		return
	}
	p.X += deviation * s.noise.NormFloat64()
	p.Y += deviation * s.noise.NormFloat64()
	if err := s.out.Publish(&rosmsg.PointStamped{Header: rosmsg.Header{Stamp: rosmsg.TimeOf(stamp)}, Point: p}); err != nil {
		s.t.Error(err)
	}
	s.sent++
}

// pace calls step once a period with the time at which it was due, catching up after any delay.
// It ends when stop is called, with the test, or after the limit.
func pace(t testing.TB, period, limit time.Duration, step func(stamp int64)) (stop func()) {
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	var running sync.WaitGroup
	running.Go(func() {
		for due := time.Now(); ctx.Err() == nil; due = due.Add(period) {
			time.Sleep(time.Until(due))
			step(due.UnixNano())
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// sendCircle has both sensors of [circling] report once a period.
func sendCircle(t testing.TB, position, velocity *source, period, limit time.Duration) (stop func()) {
	return pace(t, period, limit, func(stamp int64) {
		p, v := circle(stamp)
		position.send(stamp, p)
		velocity.send(stamp, v)
	})
}
