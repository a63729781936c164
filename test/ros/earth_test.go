//go:build ros

package ros

import (
	"math"
	"regexp"
	"strconv"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
)

// By GeographicLib's LocalCartesian, the waypoint lies so far east and north of the datum.
const (
	datum                       = `{"latitude":48.0,"longitude":11.0,"altitude":500.0}`
	waypoint                    = `{"latitude":48.01,"longitude":11.02,"altitude":500.0}`
	waypointEast, waypointNorth = 1492.335346, 1112.185020
)

func TestTheGNSSServicesAnswerAsNavSatTransformsDo(t *testing.T) {
	if !installed("robot_localization") {
		t.Skip("the services' types are robot_localization's")
	}
	underEach(t, func(s *shell) {
		const (
			fromLL   = `service call /fromLL robot_localization/srv/FromLL {"ll_point":` + waypoint + "}"
			setDatum = `service call /datum robot_localization/srv/SetDatum {"geo_pose":{"position":` + datum
		)
		filter := s.runFilter(s.example("gnss.yaml"))
		s.ros2(fromLL, "Point(x=nan, y=nan")
		filter.Output.Wait(s, "wait for the first fix, or set datum")

		s.ros2(setDatum+"}}", "SetDatum_Response")
		s.wantResponse(s.ros2(fromLL), 1e-4, map[string]float64{"x": waypointEast, "y": waypointNorth, "z": 0})

		// A quarter turn points x to the north, and y to the west.
		s.ros2(setDatum+`,"orientation":{"z":0.7071067811865476,"w":0.7071067811865476}}}`, "SetDatum_Response")
		place := s.ros2(`service call /toLL robot_localization/srv/ToLL {"map_point":{"x":1112.185020,"y":-1492.335346}}`)
		s.wantResponse(place, 1e-8, map[string]float64{"latitude": 48.01, "longitude": 11.02})
	})
}

// wantResponse checks the numbers that ros2 service call has printed for a response's fields.
func (s *shell) wantResponse(output string, tolerance float64, fields map[string]float64) {
	s.Helper()
	for name, want := range fields {
		match := regexp.MustCompile(`_Response\(.*\b` + name + `=([^,)]+)`).FindStringSubmatch(output)
		if match == nil || !(math.Abs(testenv.Must(strconv.ParseFloat(match[1], 64))(s)-want) <= tolerance) {
			s.Errorf("want %s=%v in the response:\n%s", name, want, output)
		}
	}
}
