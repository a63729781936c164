package paramfile

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// conventions is indexed by config.Convention.
var conventions = []string{config.ENU: "enu", config.NED: "ned", config.NEDWorld: "ned_world"}

var conventionSpecs = []rp.Spec{
	{
		Name: "sensors.NAME.convention", Kind: rp.Text, Default: rp.Of(conventions[config.ENU]), Choices: conventions,
		Doc: "The axes of the messages. enu is ROS's. ned has a north-east-down world and a forward-right-down sensor. ned_world converts only the world.",
	},
	yawCorrection("yaw_offset", "Radians added to the sensor's yaw, as in navsat_transform_node. For an IMU that reads 0 when it faces north, give 1.5708."),
	yawCorrection("magnetic_declination_radians", "Also added to the yaw, as in navsat_transform_node. It is negative where magnetic north lies east of true north."),
}

func yawCorrection(name, doc string) rp.Spec {
	// More than a turn is surely in degrees.
	return rp.Spec{Name: "sensors.NAME." + name, Kind: rp.Real, Range: rp.AnySign, Max: math.Ceil(2 * math.Pi), Default: rp.Of(0.0), Doc: doc}
}

func (b *builder) readConvention(key string, s *config.Sensor) {
	s.Convention = config.Convention(slices.Index(conventions, b.Text(key+"convention")))
	switch {
	case s.Convention == config.ENU:
	case s.Type == rosmsg.TypeNavSatFix:
		b.Failf(key+"convention", "does not apply to a NavSatFix, which has a latitude and a longitude; remove it")
	case slices.Contains(s.Measures, "x") != slices.Contains(s.Measures, "y"):
		b.Failf(key+"convention", "swaps x and y, so %smeasures must name both or neither", key)
	}
	for _, name := range []string{key + "yaw_offset", key + "magnetic_declination_radians"} {
		angle := b.Real(name)
		if angle != 0 && !slices.Contains(s.Measures, "yaw") {
			b.Warnf(name, "has no effect, since the sensor does not measure yaw")
			continue
		}
		s.YawOffset += angle
	}
}
