package params_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/pkg/params"
)

func TestFileGivesWhatWasWritten(t *testing.T) {
	path := paramstest.File(t, `
model: {type: constant_velocity, axes: [x], process_noise_density: 3.0}
solver: {tolerance: 1.0e-5}
initial_state: [1, 2]
sensors: {b: {measures: [x], covariance: 0.5, outlier_threshold: 2}, a: {measures: [vx], covariance: 0.25}}`)
	file, err := params.Load(path, params.Options{Overrides: []string{"theta_w:=0.2"}})
	if err != nil {
		t.Fatal(err)
	}
	if theta, _ := file.Get("theta_w"); theta != 0.2 {
		t.Errorf("theta_w is %v", theta)
	}
	if v, ok := file.Get("datum"); ok {
		t.Errorf("datum is %v, and was not given", v)
	}
	if cfg := file.Config(); cfg.Solver.Tolerance != 1e-5 || !slices.Equal(cfg.Initial.Mean, []float64{1, 2}) {
		t.Errorf("the config is %+v", cfg)
	}
	system, err := file.System()
	if err != nil || !slices.Equal(file.Sensors(), []string{"a", "b"}) || system.Sensors[0].Noise.Covariance.At(0, 0) != 0.25 {
		t.Errorf("the sensors are %v (%v)", file.Sensors(), err)
	}
	model, err := file.Model()
	if err != nil {
		t.Fatal(err)
	}
	if step, err := model.Transition(2); err != nil || step.Noise.Covariance.At(1, 1) != 6 {
		t.Errorf("two seconds give %+v (%v)", step, err)
	}
	if w := file.Warnings(); len(w) != 1 || !strings.Contains(w[0], "outlier_threshold") {
		t.Errorf("the warnings are %q", w)
	}
}

func TestARigidBodyHasNoLinearModel(t *testing.T) {
	file, err := params.Load(paramstest.File(t, "model: {type: rigid_body}\nsensors: {a: {measures: [vx]}}"), params.Options{})
	if err != nil {
		t.Fatal(err)
	}
	_, errModel := file.Model()
	if _, errSystem := file.System(); errModel == nil || errSystem == nil {
		t.Errorf("Model gives %v and System %v", errModel, errSystem)
	}
}

func TestSpecsDescribeTheMode(t *testing.T) {
	specs := params.Specs()
	mode := specs[slices.IndexFunc(specs, func(s params.Spec) bool { return s.Name == "mode" })]
	if !mode.Live || !strings.Contains(mode.Default, "time_varying") || !slices.Contains(mode.Choices, "steady_state") {
		t.Errorf("mode is %+v", mode)
	}
}
