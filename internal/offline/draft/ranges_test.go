package draft

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

var anchors = [][3]float64{{-3, -2, 2}, {7, -2, 2}, {7, 9, 2}, {-3, 9, 2}}

func (m moment) distance(anchor int) float32 {
	p, a := m.point(), anchors[anchor]
	return float32(math.Hypot(math.Hypot(p.X-a[0], p.Y-a[1]), a[2]))
}

// polled is the anchor that the tag asks at this moment.
func (m moment) polled() int { return int(math.Round(m.t*rate)) % len(anchors) }

func (m moment) namedRange() *rosmsg.Range {
	return &rosmsg.Range{Header: m.header("a" + strconv.Itoa(m.polled())), Range: m.distance(m.polled())}
}

// tagReport and tagRange are a driver's own types. The bag holds their definitions.
type tagReport struct {
	Header rosmsg.Header
	Heard  []tagRange
}

type tagRange struct {
	Rssi     float32
	AnchorID uint16
	Distance float32
}

func (*tagReport) TypeName() string { return "uwb_driver/msg/Report" }
func (*tagRange) TypeName() string  { return "uwb_driver/msg/Heard" }

func placed(prefix string) Options {
	options := Options{Anchors: map[string][3]float64{}}
	for i, place := range anchors {
		options.Anchors[prefix+strconv.Itoa(i)] = place
	}
	return options
}

func TestRangesAreFusedOnceTheirAnchorsHavePlaces(t *testing.T) {
	for prefix, publish := range map[string]func(moment) topics{
		"a": func(m moment) topics {
			return topics{"/range": m.namedRange(), "/uwb/position": &rosmsg.PointStamped{Header: m.header("map"), Point: rosmsg.Point{X: m.t}}}
		},
		"/uwb/n": func(m moment) topics {
			return topics{"/uwb/n" + strconv.Itoa(m.polled()): &rosmsg.Range{Header: m.header("tag"), Range: m.distance(m.polled())}}
		},
		"": func(m moment) topics {
			array := new(rosmsg.Float64MultiArray)
			for i := range anchors {
				array.Data = append(array.Data, float64(m.distance(i)))
			}
			return topics{"/uwb/ranges": array, "/odom": m.odometry()}
		},
		"10": func(m moment) topics {
			report := &tagReport{Header: m.header("tag")}
			for _, i := range []int{m.polled(), (m.polled() + 1) % len(anchors)} {
				report.Heard = append(report.Heard, tagRange{-80, uint16(100 + i), m.distance(i)})
			}
			return topics{"/tag": report}
		},
	} {
		t.Run(prefix, func(t *testing.T) {
			path := record(t, publish)
			d, err := FromBag(t.Context(), path, Options{})
			var said string
			if err != nil {
				said = err.Error()
			} else {
				said = d.String()
			}
			if !strings.Contains(said, "--anchor ID=X,Y,Z for each anchor. The IDs are "+prefix+"0, "+prefix+"1, ") {
				t.Errorf("without places it says: %s", said)
			}
			d, err = FromBag(t.Context(), path, placed(prefix))
			check(t, err)
			if distance := miss(t, d, path); !(distance < 0.2) {
				t.Errorf("the filter ends %.2f m from the robot:\n%s", distance, d.YAML())
			}
			if _, err := FromBag(t.Context(), path, placed("typo")); err == nil || !strings.Contains(err.Error(), "it has ranges from "+prefix+"0") {
				t.Errorf("a mistyped ID gives %v", err)
			}
		})
	}
}

func TestAnchorsComeFromTFAndASonarIsNone(t *testing.T) {
	path := record(t, func(m moment) topics {
		frames := m.transform("base_link", "sonar", spatial.Rotation{})
		frames.Transforms = append(frames.Transforms, m.transform("map", "base_link", spatial.Rotation{}).Transforms...)
		for i, a := range anchors {
			anchor := m.transform("map", "a"+strconv.Itoa(i), spatial.Rotation{}).Transforms[0]
			anchor.Transform.Translation = rosmsg.Vector3{X: a[0], Y: a[1], Z: a[2]}
			frames.Transforms = append(frames.Transforms, anchor)
		}
		return topics{"/range": m.namedRange(), "/front": &rosmsg.Range{Header: m.header("sonar"), Range: 2}, "/tf_static": frames}
	})
	d, err := FromBag(t.Context(), path, Options{})
	check(t, err)
	if distance := miss(t, d, path); !(distance < 0.2) || !strings.Contains(d.String(), "/front: the distance to an obstacle") {
		t.Errorf("the filter ends %.2f m from the robot:\n%s", distance, d.YAML())
	}
}
