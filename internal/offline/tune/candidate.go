package tune

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// nominals says where a candidate's covariances come from. The simpler come first.
type nominals int

const (
	fromFile nominals = iota
	sparse            // as resized, but fitted to every few measurements; see [tape.sparse]
	resized           // the file's, each times a fitted factor
	fitted
	likely // a few factors, and the sensors' lasting errors, by likelihood; see [dials]
	kindsOfNominals
)

// candidate is one way to set the filter. It never changes once it has been made.
type candidate struct {
	nominals nominals
	thetaW   float64
	sensors  []sensorSetting
}

type sensorSetting struct {
	theta float64
	gate  gate
}

// gate is an outlier rule. The zero value leaves the file's own, so that a recording
// without outliers never takes away a gate that the user has set.
type gate struct {
	rule      config.Outliers
	threshold float64
}

// asInFile returns the candidate that changes nothing.
func asInFile(cfg *config.Config) candidate {
	c := candidate{thetaW: cfg.ThetaW}
	for _, s := range cfg.Sensors {
		c.sensors = append(c.sensors, sensorSetting{theta: s.Theta})
	}
	return c
}

func (c candidate) key() string { return fmt.Sprint(c) }

func (c candidate) withSensor(sensor int, s sensorSetting) candidate {
	c.sensors = slices.Clone(c.sensors)
	c.sensors[sensor] = s
	return c
}

// radius returns that of a sensor, or of the process.
func (c candidate) radius(sensor int) float64 {
	if sensor == process {
		return c.thetaW
	}
	return c.sensors[sensor].theta
}

func (c candidate) withRadius(sensor int, theta float64) candidate {
	if sensor == process {
		c.thetaW = theta
		return c
	}
	return c.withSensor(sensor, sensorSetting{theta, c.sensors[sensor].gate})
}

// complexity counts the choices that rest on this recording alone.
func (c candidate) complexity() int {
	count := [kindsOfNominals]int{sparse: 1, resized: 1, fitted: 2, likely: 2}[c.nominals]
	if c.thetaW > 0 {
		count++
	}
	for _, s := range c.sensors {
		if s.theta > 0 {
			count++
		}
	}
	return count
}

// radiusKey names the parameter that holds a radius.
func (t *tuner) radiusKey(sensor int) string {
	if sensor == process {
		return "theta_w"
	}
	if own := sensorKey(t.start, sensor, "theta_v"); len(t.start.Sensors) > 1 || t.Set.Given(own) {
		return own
	}
	return "theta_v"
}

// writable reports whether a fitted noise may go into the file.
func (t *tuner) writable(n *noise, fitted *mat.SymDense) bool {
	if n.sensor == process { // A density would stop the process noise from following the sensors.
		return !t.followsSensors()
	}
	// EM sees only the error that is new in each measurement. noise: auto sizes the one that lasts by the sensor's claim.
	claimed := mat.Norm(&n.basis, 2)
	return !t.start.Auto.On || t.Truth != nil || !t.start.Sensors[n.sensor].Locates() || fitted.Trace() > claimed*claimed
}

// changes returns the parameters in which a candidate differs from the file.
func (s *study) changes(c candidate) []rosparam.Parameter {
	var changes []rosparam.Parameter
	set := func(name string, value rosparam.Value) {
		changes = append(changes, rosparam.Parameter{Name: name, Value: value})
	}
	for sensor := process; sensor < len(c.sensors); sensor++ {
		if theta := c.radius(sensor); theta != s.file.radius(sensor) {
			set(s.radiusKey(sensor), rosparam.Of(theta))
		}
	}
	if c.nominals == likely {
		changes = append(changes, s.likely...)
	} else if c.nominals != fromFile {
		f := s.fits[c.nominals]
		for k, entries := range f.split(f.entries) {
			if n, fitted := f.noises[k], f.noises[k].covariance(entries); s.writable(n, fitted) {
				set(n.parameter, rosparam.OfCovariance(tidy(fitted)))
			}
		}
	}
	for i, own := range c.sensors {
		was := &s.start.Sensors[i]
		if own.gate.rule != "" && own.gate.rule != was.Outliers {
			set(sensorKey(s.start, i, "outliers"), rosparam.Of(string(own.gate.rule)))
		}
		if own.gate.rule != "" && (own.gate.rule != was.Outliers || own.gate.threshold != was.OutlierThreshold) {
			set(sensorKey(s.start, i, "outlier_threshold"), rosparam.Of(own.gate.threshold))
		}
		for block, limit := range was.BlockThresholds {
			if own.gate.rule != "" && limit > 0 && limit != own.gate.threshold {
				set(sensorKey(s.start, i, paramfile.BlockThresholds[block]), rosparam.Of(own.gate.threshold))
			}
		}
	}
	return changes
}
