package paramfile

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// Default thresholds, in standard deviations.
const (
	huberThreshold  = 1.5
	rejectThreshold = 5.0
)

func (b *builder) readSensors() {
	names := b.Instances("sensors")
	switch {
	case len(names) == 0:
		b.Failf("sensors", "is missing; give at least one, as sensors.NAME.topic, .type and .measures")
	case len(names) > maxSensors:
		b.Failf("sensors", "has %d sensors, beyond the limit of %d", len(names), maxSensors)
	default:
		for _, name := range names {
			b.Sensors = append(b.Sensors, b.readSensor(name))
		}
		for i := range b.Sensors {
			if s := &b.Sensors[i]; s.C != nil {
				b.readErrors("sensors."+s.Name+".", s)
			}
		}
		b.checkHeadings()
		b.checkRates()
	}
}

// checkHeadings warns of a yaw that starts at zero in a world that GNSS ties to the compass.
func (b *builder) checkHeadings() {
	gnss := slices.IndexFunc(b.Sensors, func(s config.Sensor) bool { return s.Type == rosmsg.TypeNavSatFix })
	for _, s := range b.Sensors {
		if gnss >= 0 && s.Relative && slices.Contains(s.Measures, "yaw") {
			b.Warnf("sensors."+s.Name+".relative", "makes yaw start at 0, but sensor %s puts the world's x axis east; use differential instead", b.Sensors[gnss].Name)
		}
	}
}

func (b *builder) readSensor(name string) config.Sensor {
	key := "sensors." + name + "."
	s := config.Sensor{
		Name:       name,
		Topic:      b.Text(key + "topic"),
		Type:       b.messageType(key + "type"),
		Reliable:   b.Text(key+"reliability") == reliable,
		Rate:       b.Real(key + "rate"),
		QueueSize:  b.Int(key + "queue_size"),
		TimeOffset: b.Seconds(key + "time_offset"),
	}
	for _, needed := range []string{key + "topic", key + "type"} {
		if b.subscribes && b.Require(needed) && b.Text(needed) == "" {
			b.Failf(needed, "is empty")
		}
	}
	s.Frame = b.optionalFrame(key + "frame")
	if b.readObservation(key, &s); s.C != nil {
		if s.Anchors == nil {
			s.Fields = b.fields(key+"fields", s.Rows())
		}
		b.readNoise(key, &s)
		s.Inertial = b.rigid() && s.Type == rosmsg.TypeImu
	}
	b.readOutliers(key, &s)
	if b.rigid() {
		b.readRigidOptions(key, &s)
	}
	return s
}

// readObservation sets C, and Measures where the sensor reads states directly.
func (b *builder) readObservation(key string, s *config.Sensor) {
	switch {
	case b.Has(key+"C") && b.rigid():
		b.Failf(key+"C", "does not apply to rigid_body; name the states in %smeasures", key)
	case b.Has(key+"C") && b.Has(key+"measures"):
		b.Failf(key+"C", "and %smeasures are both given; keep one", key)
	case b.Has(key + "C"):
		if values, rows := b.rectangle(key+"C", len(b.Model.States), "row"); rows > 0 {
			s.C = mat.NewDense(rows, len(b.Model.States), values)
		}
	case b.measuresRange(key):
		b.readRanges(key, s)
	case b.Has(key + "measures"):
		b.readMeasures(key, s)
	case s.Type == rosmsg.TypeNavSatFix:
		position := []string{"x", "y"}
		if !b.Model.Planar && slices.Contains(b.Model.States, "z") {
			position = append(position, "z")
		}
		b.Default(key+"measures", rp.Of(position))
		b.readMeasures(key, s)
	case b.rigid():
		b.Failf(key+"measures", "is missing; name the states that the sensor reads, among %s", rp.List(rigidStates))
	default:
		b.Failf(key+"measures", "is missing; name the states that the sensor reads, among %s, or give its matrix %sC", rp.List(b.Model.States), key)
	}
}

func (b *builder) readMeasures(key string, s *config.Sensor) {
	name := key + "measures"
	s.Measures = b.Texts(name)
	if len(s.Measures) > maxStates {
		b.Failf(name, "has %d names, beyond the limit of %d", len(s.Measures), maxStates)
		return
	}
	columns := b.indices(name, s.Measures, b.Model.States)
	if columns == nil {
		return
	}
	// Two fields of one message may read the same state; without fields, a repeat is a slip.
	mayRepeat := b.Has(key+"fields") && !b.rigid()
	c := mat.NewDense(len(columns), len(b.Model.States), nil)
	for row, column := range columns {
		if !mayRepeat && slices.Contains(columns[:row], column) {
			b.Failf(name, "names %s twice", s.Measures[row])
			return
		}
		c.Set(row, column, 1)
	}
	s.C = c
}

func (b *builder) readNoise(key string, s *config.Sensor) {
	s.Covariance = b.Covariance(key+"covariance", s.Rows(), rp.Definite)
	s.Mean = b.Vector(key+"mean", s.Rows())
	theta, scale := b.Real("theta_v"), ones(s.Rows())
	if b.rigid() {
		scale = rigidSensorScale(s)
	}
	if b.defaultRadii && !b.Has("theta_v") {
		theta = rigidThetaV[s.Type]
	}
	s.Theta = b.Follow(key+"theta_v", rp.Of(theta)).Double
	s.Scale = b.scale(key+"scale", scale)
	s.EvenBall = b.Auto.AdaptiveRadii && s.Theta == 0 && slices.Equal(s.Scale, scale)
}

func (b *builder) readOutliers(key string, s *config.Sensor) {
	rule := config.OutliersNone
	if b.Auto.On {
		rule = config.OutliersRedescending
	}
	s.Outliers = config.Outliers(b.Default(key+"outliers", rp.Of(string(rule))).String)
	threshold := rejectThreshold
	if s.Outliers == config.OutliersHuber || s.Outliers == config.OutliersRedescending {
		threshold = huberThreshold
	}
	b.Follow(key+"outlier_threshold", rp.Of(threshold))
	s.OutlierThreshold = b.threshold(key+"outlier_threshold", s)
	if s.Outliers == config.OutliersRedescending {
		b.Follow(key+"outlier_recovery", rp.Of(redescendingRecovery))
	}
	s.OutlierRecovery = b.Seconds(key + "outlier_recovery")
}

func (b *builder) threshold(name string, s *config.Sensor) float64 {
	if b.Has(name) && s.Outliers == config.OutliersNone {
		b.Warnf(name, "has no effect while sensors.%s.outliers is none", s.Name)
	}
	return b.Real(name)
}

func (b *builder) readRigidOptions(key string, s *config.Sensor) {
	s.Differential, s.Relative = b.Bool(key+"differential"), b.Bool(key+"relative")
	if s.Differential && s.Relative {
		b.Failf(key+"relative", "and %s are both true; keep one", b.Entry(key+"differential").Key)
	}
	s.ChildFrame = b.optionalFrame(key + "child_frame")
	s.Mount = b.Vector(key+"mount", 6)
	b.readConvention(key, s)
	s.PoseUsesChildFrame = b.Bool(key + "pose_use_child_frame")
	s.RemoveGravity = b.Bool(key + "remove_gravitational_acceleration")
	for i, name := range BlockThresholds {
		isMotion := i > 0 || s.Differential
		if isMotion && s.Outliers == config.OutliersRedescending && !b.Has(key+"outlier_threshold") {
			b.Follow(key+name, rp.Of(motionThreshold))
		}
		s.BlockThresholds[i] = b.threshold(key+name, s)
	}
}
