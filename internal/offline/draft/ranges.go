package draft

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/msgdef"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// radio is what a topic of distances from anchors holds.
type radio struct {
	*ingest.RangeInspector
	// fields and labels are the parameters fields and anchor_fields. used counts the fields that ever held a range.
	fields, labels []string
	used           int
	heard          map[string]bool
	distances      spread
	// anchors holds the place of each anchor that has one, by its ID.
	anchors map[string][3]float64
}

const (
	// mostSlots is the number of ranges that are looked for in an array.
	mostSlots = 32
	// mostAnchors is the limit of a sensor's anchors.
	mostAnchors = 256
)

// isRadio reports whether a topic's name or type speaks of ranging by radio.
func isRadio(t *topic) bool {
	return named(t.Name+" "+t.Type, "uwb", "ranging", "twr", "anchor", "anchors", "beacon", "beacons", "dwm", "decawave", "pozyx", "nlink", "linktrack")
}

// openRadio prepares to read a Range, or another type whose names show where its distances are.
func (t *topic) openRadio(chosen bool) {
	distance, label := "", ""
	if t.Type != rosmsg.TypeRange {
		definition, err := msgdef.FromSchema(t.Type, t.Schema)
		if err != nil || !chosen && !isRadio(t) {
			return
		}
		distance, label = findRanges(definition, named(t.Name, "range", "ranges", "distance", "distances"))
		if distance == "" {
			return
		}
	}
	for slots := mostSlots; slots > 0 && t.radio == nil; slots-- { // An array of a fixed size refuses more.
		r := &radio{fields: expand(distance, slots), labels: expand(label, slots), heard: map[string]bool{}}
		var err error
		r.RangeInspector, err = ingest.NewRangeInspector(t.Type, t.Schema, r.fields, r.labels)
		if err == nil {
			t.radio, t.Inspector = r, new(ingest.Inspector)
		}
	}
}

// findRanges returns the outline's path of a type's distances, and that of their anchors' IDs if it has any.
func findRanges(t *msgdef.Type, topicSaysSo bool) (distance, label string) {
	numbers, texts := t.Outline()
	first := func(paths []string, arrays int, names ...string) string {
		for _, name := range names {
			for _, path := range paths {
				leaf := strings.NewReplacer("_", "", "[]", "").Replace(strings.ToLower(path[strings.LastIndex(path, ".")+1:]))
				if leaf == name && strings.Count(path, "[]") == arrays {
					return path
				}
			}
		}
		return ""
	}
	names := []string{"range", "ranges", "rangem", "distance", "distances", "distancem", "dist", "dis"}
	if topicSaysSo {
		names = append(names, "data")
	}
	distance = cmp.Or(first(numbers, 1, names...), first(numbers, 0, names...))
	return distance, first(slices.Concat(numbers, texts), strings.Count(distance, "[]"),
		"anchorid", "anchorids", "anchor", "anchors", "responderid", "beaconid", "address", "id", "ids", "frameid")
}

// expand gives an outline's path for each of an array's first slots.
func expand(path string, slots int) (paths []string) {
	if path != "" && !strings.Contains(path, "[]") {
		return []string{path}
	}
	for i := 0; path != "" && i < slots; i++ {
		paths = append(paths, strings.Replace(path, "[]", "["+strconv.Itoa(i)+"]", 1))
	}
	return paths
}

func (s *survey) addRanges(t *topic, m bag.Message) {
	r := t.radio
	stamp, err := r.Read(m.Data, func(field int, anchor []byte, distance float64) {
		if len(r.heard) < mostAnchors && !r.heard[string(anchor)] {
			r.heard[string(anchor)] = true
		}
		r.used = max(r.used, field+1)
		r.distances.add(distance)
	})
	if err != nil {
		t.fault = err
		return
	}
	t.Stamp = stamp
	s.count(t, m.Time, stamp)
}

// anchorKey is what the user calls an anchor: its ID, or else its topic, where each anchor has a topic and no ID of its own.
func (s *survey) anchorKey(t *topic, id string) string {
	sameID := func(other *topic) bool {
		return other != t && other.radio != nil && len(other.radio.heard) == 1 && other.radio.heard[id]
	}
	if len(t.radio.heard) == 1 && (id == "" || slices.ContainsFunc(s.topics, sameID)) {
		return t.Name
	}
	return tf.Name(id)
}

// fixedPlace returns where tf has a frame that is not on the robot, and the frame in which that is.
func (s *survey) fixedPlace(frame, base string) (place [3]float64, world string) {
	for range len(s.parents) { // A loop in tf must not hold us.
		parent, ok := s.parents[cmp.Or(world, frame)]
		if !ok || named(world, "map") {
			break
		}
		if parent == base || isBase(parent) {
			return place, ""
		}
		world = parent
	}
	pose, found := s.frames.Lookup(world, frame, s.latest)
	if !found || frame == base {
		return place, ""
	}
	return spatial.Array(pose.Position), world
}

// considerRanges makes a sensor of a topic whose anchors have places, from the user or from tf.
func (d *Draft) considerRanges(t *topic, s *survey) {
	const longest = 1000 // metres, on average
	r, unplaced := t.radio, []string{}
	r.anchors = map[string][3]float64{}
	for _, id := range slices.Sorted(maps.Keys(r.heard)) {
		key := s.anchorKey(t, id)
		place, world := s.fixedPlace(key, d.base)
		given, ok := s.anchor(key, t)
		switch {
		case ok:
			r.anchors[cmp.Or(id, "anchor")] = given
		case world != "":
			r.anchors[id], t.frame = place, world
		default:
			unplaced = append(unplaced, key)
		}
	}
	switch {
	case len(r.heard) == 0:
		d.leaveOut(t, "it never has a distance above zero")
	case r.distances.mean > longest:
		d.leaveOut(t, "its distances are %.0f on average, so they are not in metres; convert them in the driver", r.distances.mean)
	case len(r.anchors) == 0 && !isRadio(t) && len(r.heard) == 1:
		d.leaveOut(t, "%s", obstacleRange)
	case len(r.anchors) == 0:
		d.leaveOut(t, "%s", noAnchors)
		d.Unplaced = slices.Compact(slices.Sorted(slices.Values(append(d.Unplaced, unplaced...))))
	default:
		if len(unplaced) > 0 {
			d.warn("the ranges from %s on %s will be dropped; give each a place with --anchor ID=X,Y,Z", list(unplaced), t.Name)
		}
		d.Sensors = append(d.Sensors, newSensor(t, []int{rigid.X, rigid.Y}))
	}
}

// anchor returns the place that the user gave. An anchor that is alone on its topic may always go by the topic's name.
func (s *survey) anchor(key string, t *topic) ([3]float64, bool) {
	for _, name := range slices.Sorted(maps.Keys(s.Anchors)) {
		if namesAnchor(name, key, t) {
			return s.Anchors[name], true
		}
	}
	return [3]float64{}, false
}

func namesAnchor(name, key string, t *topic) bool {
	return strings.EqualFold(tf.Name(name), tf.Name(key)) || len(t.radio.heard) == 1 && tf.Name(name) == tf.Name(t.Name)
}

// checkAnchors refuses a place for an anchor that the bag never hears, since its ID is probably mistyped.
func (s *survey) checkAnchors() error {
	var keys []string
	unused := maps.Clone(s.Anchors)
	for _, t := range s.topics {
		if t.radio == nil {
			continue
		}
		for _, id := range slices.Sorted(maps.Keys(t.radio.heard)) {
			key := s.anchorKey(t, id)
			keys = append(keys, key)
			maps.DeleteFunc(unused, func(name string, _ [3]float64) bool { return namesAnchor(name, key, t) })
		}
	}
	if len(unused) == 0 {
		return nil
	}
	return fmt.Errorf("--anchor names %s, from which the bag has no range; it has ranges from %s",
		list(slices.Sorted(maps.Keys(unused))), cmp.Or(list(keys), "no anchor"))
}

// placeTags finds the frame of the anchors that the user gave, and leaves out a position that the radios worked out themselves.
func (d *Draft) placeTags() {
	tag := d.find(func(s *Sensor) bool { return s.source.radio != nil })
	if tag == nil {
		return
	}
	frame := "map"
	if other := d.find(func(s *Sensor) bool { return s.places() && !s.source.Attached && !isSummed(s.source.frame) }); other != nil {
		frame = cmp.Or(other.source.frame, frame)
	}
	d.Sensors = slices.DeleteFunc(d.Sensors, func(s *Sensor) bool {
		if s.source.radio != nil {
			s.source.frame = cmp.Or(s.source.frame, frame)
		} else if s.places() && isRadio(s.source) {
			d.leaveOut(s.source, "it was worked out from the ranges on %s, so fusing it would count those twice", tag.Topic)
			return true
		}
		return false
	})
	d.warn("the tag is taken to sit at the origin of %s; give its place in the mount of each sensor of ranges, since its height changes every range", printable(d.base))
}

// finishRanges is finish for a sensor of ranges.
func (s *Sensor) finishRanges() {
	const deviation = 0.1 // metres, for UWB with a line of sight
	r := s.source.radio
	// Ranges with no labels are numbered by their slots only where there are several.
	r.fields, r.labels = r.fields[:min(max(r.used, 2), len(r.fields))], r.labels[:min(max(r.used, 2), len(r.labels))]
	s.Measures, s.covariance, s.mount = []string{"range"}, []float64{deviation * deviation}, make([]float64, 6)
	s.note("The variance of a range is a guess, which drkf tune can fit. So is the tag's mount: x, y, z, roll, pitch, yaw.")
}
