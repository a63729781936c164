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

// fittedChanges returns the covariances of one of EM's fits.
func (t *tuner) fittedChanges(f *fit) (changes []rosparam.Parameter) {
	// EM sees only the error that is new in each measurement, and noise: auto sizes the one that lasts by a position's covariance.
	// So all widen together until none of those is below the file's. That keeps the gain.
	widen := 1.0
	covariances := make([]*mat.SymDense, len(f.noises))
	for k, entries := range f.split(f.entries) {
		n := f.noises[k]
		covariances[k] = n.covariance(entries)
		if t.start.Auto.On && n.sensor != process && t.start.Sensors[n.sensor].Locates() {
			claimed := mat.Norm(&n.basis, 2)
			widen = max(widen, claimed*claimed/covariances[k].Trace())
		}
	}
	for k, n := range f.noises {
		if n.sensor == process && t.followsSensors() {
			continue // A density would stop it from following them.
		}
		covariances[k].ScaleSym(widen, covariances[k])
		changes = append(changes, rosparam.Parameter{Name: n.parameter, Value: rosparam.OfCovariance(tidy(covariances[k]))})
	}
	return changes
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
		changes = append(changes, s.fittedChanges(s.fits[c.nominals])...)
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
