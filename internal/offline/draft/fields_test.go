package draft

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// status is a vehicle's own type. The bag holds its definition.
type status struct {
	Header                      rosmsg.Header
	Speed, Spin, Height, Unused float32
	Place                       rosmsg.Point
}

func (*status) TypeName() string { return "vehicle/msg/Status" }

func (m moment) status(frame string) *status {
	return &status{Header: m.header(frame), Speed: float32(speed + m.ripple()), Spin: float32(turn - m.ripple()), Height: 2, Place: m.point()}
}

func TestATypeOfTheUsersOwnIsFusedByItsFields(t *testing.T) {
	path := record(t, func(m moment) topics {
		return topics{"/cmd_status": m.status("base_link"), "/beacon": m.status("map"), "/sonar": m.status("sonar"), "/imu": m.imu("base_link", spatial.Rotation{})}
	})
	wheels := map[string]string{"vx": "speed", "vyaw": "spin", "vpitch": "unused"}
	for name, c := range map[string]struct {
		fields map[string]map[string]string
		height float64
	}{
		"wheels":             {map[string]map[string]string{"/cmd_status": wheels}, 0},
		"wheels and a place": {map[string]map[string]string{"/cmd_status": wheels, "/beacon": {"y": "place.y", "x": "place.x"}}, 0},
		"and a height":       {map[string]map[string]string{"/cmd_status": wheels, "/beacon": {"y": "place.y", "x": "place.x"}, "/sonar": {"z": "height"}}, 2},
	} {
		d, err := FromBag(t.Context(), path, Options{Fields: c.fields})
		check(t, err)
		x, end := finalState(t, d, path), moment{t: seconds}.point()
		if len(d.Sensors) != 1+len(c.fields) || math.Hypot(x[rigid.X]-end.X, x[rigid.Y]-end.Y) > 0.2 || math.Abs(x[rigid.Z]-c.height) > 0.1 {
			t.Errorf("%s: it ends at %v, not %v:\n%s", name, x[:rigid.Roll], end, d.YAML())
		}
	}
	if _, err := FromBag(t.Context(), path, Options{Fields: map[string]map[string]string{"/imu": {"vyaw": "angular_velocity.z"}}}); err == nil {
		t.Error("fields were taken for a standard type")
	}
}

func TestTurnRatesInDegreesAreLeftOutWithAWarning(t *testing.T) {
	path := record(t, func(m moment) topics {
		twist := rosmsg.Twist{Linear: rosmsg.Vector3{X: speed + m.ripple()}, Angular: rosmsg.Vector3{Z: turn * 180 / math.Pi}}
		return topics{"/wheels": &rosmsg.TwistStamped{Header: m.header("base_link"), Twist: twist}, "/fix": m.fix()}
	})
	d, err := FromBag(t.Context(), path, Options{})
	check(t, err)
	if d.measures(isRate) || !slices.ContainsFunc(d.Warnings, func(w string) bool { return strings.Contains(w, "/wheels seem to be in degrees") }) {
		t.Errorf("%s", d.YAML())
	}
}

func TestAVarianceThatTheReadingsBelieIsReplaced(t *testing.T) {
	for claimed, replaced := range map[float64]bool{1e-9: true, 0.01: false} {
		path := record(t, func(m moment) topics {
			fix := m.fix()
			fix.Latitude += m.noise() / 111_000
			fix.PositionCovariance = [9]float64{0: claimed, 4: claimed, 8: claimed}
			return topics{"/fix": fix}
		})
		d, err := FromBag(t.Context(), path, Options{})
		check(t, err)
		if c := d.Sensors[0].covariance; (c != nil) != replaced || replaced && (c[1] < 0.5 || c[1] > 3) {
			t.Errorf("for a noise of 1 m and a variance of %g, the covariance is %v", claimed, c)
		}
	}
}
