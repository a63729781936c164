package estimator

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/bridge/output"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	sensors "github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// serveEarth offers navsat_transform_node's services and its gps/filtered, under its names and types.
// A filter with no fixes and no datum offers none, so that it can run beside that node.
func (e *estimator) serveEarth() error {
	cfg := e.engine.Config()
	if cfg.GNSS.Datum == nil && !ingest.HasReceiver(cfg) || !e.outlet.messages.HasPosition() {
		return nil
	}
	var fix rosmsg.NavSatFix
	publisher, err := e.node.NewPublisher("gps/filtered", &fix, ros.Reliable(outputQueue))
	if err != nil {
		return err
	}
	e.outlet.topics = append(e.outlet.topics, outletTopic{publisher: publisher, message: func(estimate *fusion.Estimate) rosmsg.Message {
		earth, known := e.earth()
		if !known || e.awaitsFix() {
			return nil
		}
		e.outlet.messages.Fix(&fix, estimate, earth)
		return &fix
	}})
	return errors.Join(
		serveOnOwner(e.node, "fromLL", func(in *rosmsg.FromLLRequest, out *rosmsg.FromLLResponse) {
			out.MapPoint = e.fromLL("fromLL", in.LlPoint)[0]
		}),
		serveOnOwner(e.node, "fromLLArray", func(in *rosmsg.FromLLArrayRequest, out *rosmsg.FromLLArrayResponse) {
			out.MapPoints = e.fromLL("fromLLArray", in.LlPoints...)
		}),
		serveOnOwner(e.node, "toLL", e.toLL),
		serveOnOwner(e.node, "datum", e.setDatum),
	)
}

// earth returns the world frame's place on the Earth, which is unknown until a fix or a datum gives it.
func (e *estimator) earth() (earth output.Earth, known bool) {
	cfg := e.engine.Config()
	earth.Datum, known = e.intake.Datum()
	if !known {
		earth.Datum, known = e.engine.Datum()
	}
	if !known && cfg.GNSS.Datum != nil {
		earth.Datum, known = sensors.Datum(cfg, spatial.Fix{}), true
	}
	earth.Flat = cfg.Model.Planar || !slices.Contains(cfg.Model.States, "z")
	altitude, hasFix := e.intake.Altitude()
	if !hasFix {
		altitude = spatial.FixAt(earth.Datum.Inverse().Position).Altitude
	}
	earth.Ground = altitude
	return earth, known
}

// awaitsFix reports whether the filter has a receiver, but no fix yet to say where the robot is.
func (e *estimator) awaitsFix() bool {
	cfg := e.engine.Config()
	_, placed := e.engine.Datum()
	if !ingest.NeedsFrames(cfg) {
		_, placed = e.intake.Altitude()
	}
	return !placed && ingest.HasReceiver(cfg)
}

// These services have no way to refuse. They answer NaN, since a zero would send the robot to the origin, and say why in the log.
const noDatum = "the world frame has no place on the Earth yet; wait for the first fix, or set datum"

func (e *estimator) fromLL(service string, places ...rosmsg.GeoPoint) []rosmsg.Point {
	earth, known := e.earth()
	points := make([]rosmsg.Point, len(places))
	for i, place := range places {
		var valid bool
		points[i], valid = earth.Point(place)
		if known && valid {
			continue
		}
		points[i] = rosmsg.Point{X: math.NaN(), Y: math.NaN(), Z: math.NaN()}
		why := noDatum
		if known {
			why = notAPlace(place)
		}
		e.log.Every(lossRepeat, fmt.Sprint(service, known)).Errorf("%s answers NaN: %s", service, why)
	}
	return points
}

func notAPlace(place rosmsg.GeoPoint) string {
	return fmt.Sprintf("latitude %g, longitude %g and altitude %g are not on the Earth; give degrees and metres", place.Latitude, place.Longitude, place.Altitude)
}

func (e *estimator) toLL(in *rosmsg.ToLLRequest, out *rosmsg.ToLLResponse) {
	earth, known := e.earth()
	if !known {
		out.LlPoint = rosmsg.GeoPoint{Latitude: math.NaN(), Longitude: math.NaN(), Altitude: math.NaN()}
		e.log.Every(lossRepeat, "toLL").Errorf("toLL answers NaN: %s", noDatum)
		return
	}
	out.LlPoint = earth.Place(in.MapPoint)
}

// setDatum moves the world frame. An estimate in the old one is of no use in the new, so the filter starts again.
func (e *estimator) setDatum(in *rosmsg.SetDatumRequest, _ *rosmsg.SetDatumResponse) {
	datum, err := datumOf(e.engine.Config(), in.GeoPose)
	if err != nil {
		e.log.Errorf("datum is refused, and the world frame stays: %v", err)
		return
	}
	old, known := e.earth()
	moved := known && old.Datum != datum && ingest.HasReceiver(e.engine.Config()) && !e.awaitsFix()
	e.intake.SetDatum(datum)
	place := in.GeoPose.Position
	e.log.Infof("datum: the origin of %s is at latitude %.8f, longitude %.8f", e.engine.Config().Frames.World, place.Latitude, place.Longitude)
	if moved {
		e.reset(nil, nil)
	}
}

// datumOf returns the datum of a world frame whose x axis has the pose's yaw.
func datumOf(cfg *config.Config, pose rosmsg.GeoPose) (spatial.Pose, error) {
	origin, q := spatial.Fix(pose.Position), pose.Orientation
	if math.IsNaN(origin.Altitude) {
		origin.Altitude = 0
	}
	if !origin.Valid() {
		return spatial.Pose{}, errors.New(notAPlace(pose.Position))
	}
	rotation, _ := spatial.FromQuaternion(q.X, q.Y, q.Z, q.W) // One that is left at zero is no rotation.
	_, _, yaw := rotation.Euler()
	if yaw == 0 {
		return origin.ENU(), nil
	}
	for _, s := range cfg.Sensors {
		if slices.Contains(s.Measures, "yaw") && !s.Differential && !s.Relative && s.Type == rosmsg.TypeImu {
			return spatial.Pose{}, fmt.Errorf("it turns the world's x axis %.3g rad from the east, but sensor %s counts yaw from the east; give no orientation", yaw, s.Name)
		}
	}
	return spatial.Pose{Rotation: spatial.FromEuler(0, 0, -yaw)}.Mul(origin.ENU()), nil
}
