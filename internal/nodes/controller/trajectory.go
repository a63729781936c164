package controller

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// trajectory is the state that is wanted over time. It is linear between its points, and holds
// its first and last beyond them. A setpoint has one point and no time.
type trajectory struct {
	times  []float64 // in seconds on the node's clock
	points [][]float64
	frame  string
}

func (t *trajectory) timed() bool { return t.times != nil }

// sample stores the state that is wanted at the given time.
func (t *trajectory) sample(dst []float64, at float64) {
	next, _ := slices.BinarySearch(t.times, at)
	if next == 0 || next == len(t.times) {
		copy(dst, t.points[max(next-1, 0)])
		return
	}
	share := (at - t.times[next-1]) / (t.times[next] - t.times[next-1])
	for i, from := range t.points[next-1] {
		dst[i] = from + share*(t.points[next][i]-from)
	}
}

// check refuses what cannot be followed. That includes a trajectory that ended more than slack ago,
// whose times are probably counted from its start: following it would mean a dash to its end.
func (t *trajectory) check(now, slack float64) error {
	for i, at := range t.times {
		if !sensor.Usable(at) || i > 0 && at <= t.times[i-1] {
			return fmt.Errorf("the time of point %d is %.9f; each point needs a time, later than the one before", i+1, at)
		}
	}
	for i, point := range t.points {
		if j := slices.IndexFunc(point, func(v float64) bool { return !sensor.Usable(v) }); j >= 0 {
			return fmt.Errorf("point %d holds %g", i+1, point[j])
		}
	}
	if !t.timed() {
		return nil
	}
	if end := t.times[len(t.times)-1]; end < now-slack {
		return fmt.Errorf("it ends at %.3f s, and the time is now %.3f s; give times on the node's clock, not from the trajectory's start", end, now)
	}
	return nil
}

// readArray takes a value for each state as a setpoint, and rows of a time and the states as a trajectory.
func readArray(data []byte, states []string) (*trajectory, error) {
	var m rosmsg.Float64MultiArray
	if err := rosmsg.Unmarshal(data, &m); err != nil {
		return nil, err
	}
	n, values := len(states), m.Data[min(int(m.Layout.DataOffset), len(m.Data)):]
	if len(values) == n {
		return &trajectory{points: [][]float64{values}}, nil
	}
	if len(values) == 0 || len(values)%(1+n) != 0 {
		return nil, fmt.Errorf("it has %d values; a setpoint has %d, and a trajectory has rows of %d, each a time and the states", len(values), n, 1+n)
	}
	t := new(trajectory)
	for row := range slices.Chunk(values, 1+n) {
		t.times, t.points = append(t.times, row[0]), append(t.points, row[1:])
	}
	return t, nil
}

// maxPathValues limits the poses of a path times the number of states.
const maxPathValues = 10_000_000

// readPath takes the states x, y and z from stamped poses, and vx, vy and vz from their slopes. Other states are zero.
func readPath(data []byte, states []string) (*trajectory, error) {
	var m rosmsg.Path
	if err := rosmsg.Unmarshal(data, &m); err != nil {
		return nil, err
	}
	if most := maxPathValues / len(states); len(m.Poses) == 0 || len(m.Poses) > most {
		return nil, fmt.Errorf("the path has %d poses, and must have 1 to %d", len(m.Poses), most)
	}
	t := &trajectory{frame: tf.Name(m.Header.FrameID)}
	for _, pose := range m.Poses {
		own := tf.Name(pose.Header.FrameID)
		if t.frame = cmp.Or(t.frame, own); own != "" && own != t.frame {
			return nil, fmt.Errorf("the path mixes the frames %.100q and %.100q", t.frame, own)
		}
		t.times, t.points = append(t.times, seconds(pose.Header.Stamp.Nanos())), append(t.points, make([]float64, len(states)))
	}
	followed := false
	for axis, name := range []string{"x", "y", "z"} {
		position := slices.Index(states, name)
		if position < 0 {
			continue
		}
		followed = true
		for i := range m.Poses {
			p := &m.Poses[i].Pose.Position
			t.points[i][position] = [...]float64{p.X, p.Y, p.Z}[axis]
		}
		if velocity := slices.Index(states, "v"+name); velocity >= 0 {
			t.differentiate(position, velocity)
		}
	}
	if !followed {
		return nil, errors.New("a path needs a model with a state named x, y or z; use the topic reference")
	}
	return t, nil
}

// differentiate sets one state to the slope of another. The last point is left at rest, since it is held.
func (t *trajectory) differentiate(position, velocity int) {
	for i := range len(t.points) - 1 {
		before := max(i-1, 0)
		t.points[i][velocity] = (t.points[i+1][position] - t.points[before][position]) / (t.times[i+1] - t.times[before])
	}
}
