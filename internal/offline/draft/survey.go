package draft

import (
	"context"
	"math"
	"path"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// survey is what one pass over a bag finds. Its size does not grow with the bag's length.
type survey struct {
	topics []*topic
	tree
	// chosen is set where the user has named the topics.
	chosen bool
}

// topic sums up the messages of one topic.
type topic struct {
	bag.Topic
	*ingest.Inspector
	// read counts the messages that could be decoded, between the arrivals first and last. fault is of one that could not.
	read        int
	first, last int64
	fault       error

	frame, child string
	values       [rigid.States]spread
	variances    [rigid.States]spread
	// revised counts the messages whose speed has another variance than in the one before.
	revised int
	// tilt is the angle between the sensor's z axis and the vertical, and force the size of its acceleration.
	tilt, force spread
	turning     turning
	// These are the distances by which an odometry's twist misses its next pose, if it is in the child's frame, as
	// it should be, and if it is in the pose's.
	missInChild, missInParent   float64
	previous, previousVariances rigid.State
}

// spread holds the moments and the range of some values.
type spread struct {
	count                      int
	mean, squares, least, most float64
}

func (s *spread) add(v float64) {
	if !sensor.Usable(v) {
		return
	}
	if s.count == 0 {
		s.least, s.most = v, v
	}
	s.count++
	change := v - s.mean
	s.mean += change / float64(s.count)
	s.squares += change * (v - s.mean)
	s.least, s.most = min(s.least, v), max(s.most, v)
}

func (s *spread) deviation() float64 { return math.Sqrt(s.squares / float64(max(s.count, 1))) }
func (s *spread) rms() float64       { return math.Hypot(s.mean, s.deviation()) }
func (s *spread) varies() bool       { return s.least < s.most }

// filled reports whether the driver writes the value at all.
func (s *spread) filled() bool { return s.least != 0 || s.most != 0 }

func (t *topic) rate() float64 {
	if t.last <= t.first {
		return 0
	}
	return float64(t.read-1) / stamps.Seconds(t.last-t.first)
}

func (t *topic) add(m bag.Message, start int64) {
	if err := t.Read(m.Data); err != nil {
		t.fault = err
		return
	}
	if t.Type == rosmsg.TypeNavSatFix && t.Values[rigid.X] == 0 && t.Values[rigid.Y] == 0 {
		return // A receiver sends zeros before its first fix.
	}
	if t.read == 0 {
		t.first = m.Time
	} else {
		t.compare(stamps.Seconds(m.Time - t.last))
	}
	t.read++
	t.last, t.frame, t.child = m.Time, tf.Name(t.Frame), tf.Name(t.Child)
	for _, state := range t.States {
		t.values[state].add(t.Values[state])
		if t.Variances[state] > 0 {
			t.variances[state].add(t.Variances[state])
		}
	}
	t.tilt.add(math.Acos(math.Cos(t.Values[rigid.Roll]) * math.Cos(t.Values[rigid.Pitch])))
	t.turning.add((m.Time-start)/stamps.Second, spatial.Vec(t.Values[rigid.Vroll:]))
	t.force.add(r3.Norm(spatial.Vec(t.Values[rigid.Ax:])))
	t.previous, t.previousVariances = t.Values, t.Variances
}

// compare looks at what has changed since the message h seconds before.
func (t *topic) compare(h float64) {
	if t.Variances[rigid.Vx] != t.previousVariances[rigid.Vx] {
		t.revised++
	}
	if t.Type != rosmsg.TypeOdometry {
		return
	}
	went := r3.Sub(spatial.Vec(t.Values[:]), spatial.Vec(t.previous[:]))
	step := r3.Scale(h, spatial.Vec(t.Values[rigid.Vx:]))
	inChild, inParent := r3.Norm(r3.Sub(went, t.Values.Pose().Rotation.Rotate(step))), r3.Norm(r3.Sub(went, step))
	if sensor.Usable(inChild) {
		t.missInChild, t.missInParent = t.missInChild+inChild, t.missInParent+inParent
	}
}

// survey reads the topics that may be sensors, and the transforms.
func (d *Draft) survey(ctx context.Context, file string, only []string) (*survey, error) {
	reader, err := bag.Open(file)
	if err != nil {
		return nil, err
	}
	defer func() { _ = reader.Close() }() // Nothing was written.
	var chosen []string
	for _, name := range only {
		t, err := reader.Topic(name)
		if err != nil {
			return nil, err
		}
		chosen = append(chosen, t.Name)
	}
	s := &survey{chosen: chosen != nil}
	var names []string
	for _, recorded := range reader.Topics() {
		t := &topic{Topic: recorded, Inspector: ingest.NewInspector(recorded.Type)}
		switch reason := screen(t, chosen); {
		case isTransforms(&recorded):
			names = append(names, t.Name)
		case reason == "":
			s.topics, names = append(s.topics, t), append(names, t.Name)
		case !isHousekeeping(t):
			d.leaveOut(t, "%s", reason)
		}
	}
	if len(s.topics) > 0 {
		err = s.read(ctx, reader, slices.Compact(names))
	}
	d.Warnings = append(d.Warnings, reader.Warnings()...)
	return s, err
}

func isTransforms(t *bag.Topic) bool {
	name := path.Base(t.Name)
	return t.Type == ingest.TransformsType && (name == "tf" || name == "tf_static")
}

func (s *survey) read(ctx context.Context, reader *bag.Reader, names []string) error {
	byName := map[[2]string]*topic{}
	for _, t := range s.topics {
		byName[[2]string{t.Name, t.Type}] = t
	}
	start := int64(math.MaxInt64)
	for m, err := range reader.Messages(names...) {
		if err != nil {
			return err
		}
		if ctx.Err() != nil {
			break
		}
		start = min(start, m.Time)
		if t := byName[[2]string{m.Topic.Name, m.Topic.Type}]; t != nil {
			t.add(m, start)
		} else if isTransforms(m.Topic) {
			s.tree.add(m)
		}
	}
	return ctx.Err()
}
