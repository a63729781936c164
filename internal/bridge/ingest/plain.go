package ingest

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
)

// NeedsDatum reports whether messages of a type have no place in the world frame until its origin is known.
func NeedsDatum(typeName string) bool { return typeName == typeFix }

// AsSensor returns a configuration whose one sensor reads a topic as it stands, with no transforms,
// and the states of cfg that its values are. They are nil where the type gives none of them.
// A Float64MultiArray is taken to hold every state.
func AsSensor(cfg *config.Config, topic, typeName string) (*config.Config, []int) {
	sensor := config.Sensor{Name: "truth", Topic: topic, Type: typeName}
	var states []int
	for i, name := range cfg.Model.States {
		if typeName == typeArray || slices.Contains(namesGiven(typeName), name) {
			states, sensor.Measures = append(states, i), append(sensor.Measures, name)
		}
	}
	if states == nil {
		return nil, nil
	}
	sensor.C, sensor.Covariance = mat.NewDense(len(states), 1, nil), mat.NewSymDense(len(states), nil)
	plain := *cfg
	plain.Model.Type, plain.Sensors, plain.Control = config.Continuous, []config.Sensor{sensor}, config.Control{}
	return &plain, states
}
