package estimator_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// By GeographicLib's LocalCartesian, the waypoint lies so far east and north of home.
var (
	home     = rosmsg.GeoPoint{Latitude: 48, Longitude: 11, Altitude: 500}
	waypoint = rosmsg.GeoPoint{Latitude: 48.01, Longitude: 11.02, Altitude: 500}
)

const waypointEast, waypointNorth = 1492.335346, 1112.185020

const (
	receiver = "      gnss: {topic: gps/fix, type: sensor_msgs/msg/NavSatFix, measures: [x, y], covariance: [4.0, 1.0]}\n"
	gnssFile = robotFile + receiver
)

// gnssTagFile has a linear model, for which the intake places the fixes.
var gnssTagFile = tagFile[:strings.Index(tagFile, "      tag:")] + receiver

func (r *rig) standAt(place rosmsg.GeoPoint) {
	every(period, time.Second/2, func(float64) {
		r.send("gps/fix", &rosmsg.NavSatFix{Header: header(time.Now(), "base_link"), Latitude: place.Latitude, Longitude: place.Longitude, Altitude: place.Altitude})
	})
}

func (r *rig) fromLL(place rosmsg.GeoPoint) rosmsg.Point {
	var out rosmsg.FromLLResponse
	r.call("fromLL", &rosmsg.FromLLRequest{LlPoint: place}, &out)
	return out.MapPoint
}

func (r *rig) toLL(point rosmsg.Point) rosmsg.GeoPoint {
	var out rosmsg.ToLLResponse
	r.call("toLL", &rosmsg.ToLLRequest{MapPoint: point}, &out)
	return out.LlPoint
}

func (r *rig) setDatum(place rosmsg.GeoPoint, yaw float64) {
	r.call("datum", &rosmsg.SetDatumRequest{GeoPose: rosmsg.GeoPose{Position: place, Orientation: yawed(yaw)}}, new(rosmsg.SetDatumResponse))
}

func (r *rig) wantPoint(got rosmsg.Point, x, y, z float64) {
	r.Helper()
	r.wantNear("x", got.X, x, 1e-4)
	r.wantNear("y", got.Y, y, 1e-4)
	r.wantNear("z", got.Z, z, 1e-4)
}

func (r *rig) wantPlace(got, want rosmsg.GeoPoint) {
	r.Helper()
	r.wantNear("the latitude", got.Latitude, want.Latitude, 1e-9)
	r.wantNear("the longitude", got.Longitude, want.Longitude, 1e-9)
	r.wantNear("the altitude", got.Altitude, want.Altitude, 1e-4)
}

func TestWaypointsAreConvertedFromTheFirstFix(t *testing.T) {
	for _, file := range []string{gnssFile, gnssTagFile} {
		withNode(t, file, "", func(r *rig) {
			if early, back := r.fromLL(waypoint), r.toLL(rosmsg.Point{}); !math.IsNaN(early.X) || !math.IsNaN(back.Latitude) {
				r.Errorf("before any fix, the answers are %v and %v", early, back)
			}
			r.wantLogged("wait for the first fix", 2)
			r.standAt(home)
			// Nav2 often leaves a waypoint's altitude at zero.
			point := r.fromLL(rosmsg.GeoPoint{Latitude: waypoint.Latitude, Longitude: waypoint.Longitude})
			r.wantPoint(point, waypointEast, waypointNorth, 0)
			r.wantPlace(r.toLL(point), waypoint)

			var out rosmsg.FromLLArrayResponse
			r.call("fromLLArray", &rosmsg.FromLLArrayRequest{LlPoints: []rosmsg.GeoPoint{home, {Latitude: 127}, waypoint}}, &out)
			if len(out.MapPoints) != 3 || !math.IsNaN(out.MapPoints[1].X) {
				r.Fatalf("got %v", out.MapPoints)
			}
			r.wantPoint(out.MapPoints[0], 0, 0, 0)
			r.wantPoint(out.MapPoints[2], waypointEast, waypointNorth, 0)
			r.wantLogged("latitude 127", 1)
		})
	}
}

func TestAWaypointKeepsItsAltitudeInThreeDimensions(t *testing.T) {
	withNode(t, robotFile, "two_d_mode:=false datum:=[48.0,11.0,500.0]", func(r *rig) {
		high := rosmsg.GeoPoint{Latitude: waypoint.Latitude, Longitude: waypoint.Longitude, Altitude: 650}
		point := r.fromLL(high)
		r.wantPoint(point, 1492.370375, 1112.211205, 149.728671)
		r.wantPlace(r.toLL(point), high)
	})
}

func TestTheDatumMovesAndTurnsTheWorldWhileTheFilteredFixStays(t *testing.T) {
	for _, file := range []string{gnssFile, gnssTagFile} {
		withNode(t, file, "", func(r *rig) {
			filtered := collect[rosmsg.NavSatFix](r, "gps/filtered")
			wantAt := func(x, y float64, resets int) {
				r.Helper()
				r.standAt(waypoint)
				r.wantPoint(rosmsg.Point{X: r.state("x"), Y: r.state("y")}, x, y, 0)
				r.wantPoint(r.fromLL(waypoint), x, y, 0)
				fix := last(r, filtered)
				r.wantPlace(rosmsg.GeoPoint{Latitude: fix.Latitude, Longitude: fix.Longitude, Altitude: fix.Altitude}, waypoint)
				r.wantLogged("reset: ", resets)
			}
			wantAt(0, 0, 0)
			r.setDatum(home, 0)
			wantAt(waypointEast, waypointNorth, 1)
			r.setDatum(home, 0)
			r.setDatum(rosmsg.GeoPoint{Latitude: math.NaN()}, 0)
			r.wantLogged("datum is refused", 1)
			wantAt(waypointEast, waypointNorth, 1)
			r.setDatum(home, math.Pi/2)
			wantAt(waypointNorth, -waypointEast, 2)

			// The world's y is now the west.
			e := last(r, r.estimates)
			r.wantNear("the variance to the east", last(r, filtered).PositionCovariance[0], e.Covariance[len(e.State)+1], 1e-3)
		})
	}
}

func TestNoFilteredFixPrecedesTheFirstRealOne(t *testing.T) {
	withNode(t, gnssFile, "datum:=[48.0,11.0,500.0]", func(r *rig) {
		filtered := collect[rosmsg.NavSatFix](r, "gps/filtered")
		r.drive(time.Second)
		r.wantEstimates(9, 10)
		r.wantNear("the number of fixes", float64(len(filtered.Messages())), 0, 0)
	})
}

func TestATurnedDatumIsRefusedBesideACompass(t *testing.T) {
	withNode(t, compassFile+receiver, "", func(r *rig) {
		r.setDatum(home, 1)
		r.wantLogged("sensor imu counts yaw from the east", 1)
		if point := r.fromLL(home); !math.IsNaN(point.X) {
			r.Errorf("the refused datum gave %v", point)
		}
	})
}

func TestAFilterWithoutFixesLeavesTheNamesToNavSatTransform(t *testing.T) {
	withNode(t, robotFile, "", func(r *rig) {
		filtered := collect[rosmsg.NavSatFix](r, "gps/filtered")
		r.drive(time.Second)
		r.wantNear("the number of publishers", float64(len(filtered.Publishers())), 0, 0)
	})
}
