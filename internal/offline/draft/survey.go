package draft

import (
	"cmp"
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
	Options
	// hasClock is set where the bag holds /clock.
	hasClock bool
	// start is the first arrival, and datum the first fix of any receiver.
	start int64
	datum *spatial.Pose
}

// topic sums up the messages of one topic.
type topic struct {
	bag.Topic
	*ingest.Inspector
	// radio is set for a topic of ranges, whose Inspector is then empty.
	radio *radio
	// fields holds the path of each state, where the user has given those.
	fields map[string]string
	// read counts the messages that could be decoded, between the arrivals first and last. fault is of one that could not.
	read        int
	first, last int64
	fault       error

	frame, child string
	values       [rigid.States]spread
	variances    [rigid.States]spread
	noise        [rigid.States]roughness
	// revised counts the messages whose speed has another variance than in the one before.
	revised int
	// tilt is the angle between the sensor's z axis and the vertical, force the size of its acceleration, and lift
	// the part of that along the world's z axis, by the sensor's own attitude.
	tilt, force, lift spread
	trace             trace
	// These are the distances by which an odometry's twist misses its next pose, if it is in the child's frame, as
	// it should be, and if it is in the pose's. travelled is the length of the twist's way.
	missInChild, missInParent, travelled float64
	previous, previousVariances          rigid.State
	previousStamp                        int64
}

// rate is in hertz by the stamps, which in a simulation may run slower than the recorder's clock.
func (t *topic) rate() float64 {
	if t.last <= t.first {
		return 0
	}
	return float64(t.read-1) / stamps.Seconds(t.last-t.first) / t.trace.pace()
}

// count notes a message's arrival, and returns its second of the trace.
func (s *survey) count(t *topic, arrival, stamp int64) *second {
	if t.read == 0 {
		t.first = arrival
	}
	t.read, t.last = t.read+1, arrival
	return t.trace.at(arrival-s.start, arrival-cmp.Or(stamp, arrival))
}

func (s *survey) add(t *topic, m bag.Message) {
	if t.radio != nil {
		s.addRanges(t, m)
		return
	}
	if err := t.Read(m.Data); err != nil {
		t.fault = err
		return
	}
	if t.Type == rosmsg.TypeNavSatFix && !s.localise(t) {
		return
	}
	stamp := cmp.Or(t.Stamp, m.Time)
	if t.read > 0 {
		t.compare(stamps.Seconds(stamp - t.previousStamp))
	}
	s.count(t, m.Time, t.Stamp).add(t.Inspector)
	t.frame, t.child = tf.Name(t.Frame), tf.Name(t.Child)
	for _, state := range t.States {
		t.values[state].add(t.Values[state])
		t.noise[state].add(t.Values[state])
		if t.Variances[state] > 0 {
			t.variances[state].add(t.Variances[state])
		}
	}
	force := spatial.Vec(t.Values[rigid.Ax:])
	t.tilt.add(math.Acos(math.Cos(t.Values[rigid.Roll]) * math.Cos(t.Values[rigid.Pitch])))
	t.force.add(r3.Norm(force))
	t.lift.add(t.Attitude.Rotate(force).Z)
	t.previous, t.previousVariances, t.previousStamp = t.Values, t.Variances, stamp
}

// localise turns a fix's latitude and longitude into metres east and north. It reports whether there is a fix.
func (s *survey) localise(t *topic) bool {
	fix := spatial.Fix{Latitude: t.Values[rigid.X], Longitude: t.Values[rigid.Y]}
	if !fix.Valid() || fix == (spatial.Fix{}) { // A receiver sends zeros before its first fix.
		return false
	}
	if s.datum == nil {
		s.datum = new(fix.ENU())
	}
	place := s.datum.Apply(fix.ECEF())
	t.Values[rigid.X], t.Values[rigid.Y] = place.X, place.Y
	return true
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
		t.missInChild, t.missInParent, t.travelled = t.missInChild+inChild, t.missInParent+inParent, t.travelled+r3.Norm(step)
	}
}

// survey reads the topics that may be sensors, and the transforms.
func (d *Draft) survey(ctx context.Context, file string, options Options) (*survey, error) {
	reader, err := bag.Open(file)
	if err != nil {
		return nil, err
	}
	defer func() { _ = reader.Close() }() // Nothing was written.
	s := &survey{Options: Options{Anchors: options.Anchors}, start: math.MaxInt64}
	for _, name := range options.Topics {
		t, err := reader.Topic(name)
		if err != nil {
			return nil, err
		}
		s.Topics = append(s.Topics, t.Name)
	}
	own, err := openFields(reader, options.Fields)
	if err != nil {
		return nil, err
	}
	var names []string
	recorded := reader.Topics()
	others := otherRobots(recorded)
	for _, r := range recorded {
		t := &topic{Topic: r, Inspector: ingest.NewInspector(r.Type)}
		s.hasClock = s.hasClock || r.Name == "/clock" && r.Count > 0
		if given := own[r.Name]; given != nil && given.Type == r.Type {
			t = given
		}
		if t.Inspector == nil {
			t.openRadio(slices.Contains(s.Topics, r.Name))
		}
		reason := screen(t, s.Topics)
		if reason == "" && s.Topics == nil && t.fields == nil {
			reason = others[namespace(r.Name)]
		}
		switch {
		case isTransforms(&r) && (s.Topics != nil || others[namespace(r.Name)] == ""):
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
	for m, err := range reader.Messages(names...) {
		if err != nil {
			return err
		}
		if ctx.Err() != nil {
			break
		}
		s.start = min(s.start, m.Time)
		if t := byName[[2]string{m.Topic.Name, m.Topic.Type}]; t != nil {
			s.add(t, m)
		} else if isTransforms(m.Topic) {
			s.tree.add(m)
		}
	}
	return ctx.Err()
}
