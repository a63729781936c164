package motion

import (
	"fmt"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// Linear returns the motion of any linear model type.
func Linear(cfg *config.Config) (filter.Model, error) {
	m := &cfg.Model
	noise := filter.Noise{Mean: m.ProcessMean, Covariance: m.ProcessNoise, Radius: cfg.ThetaW}
	switch m.Type {
	case config.Linear:
		return filter.NewLinear(filter.Transition{A: m.A, B: m.B, Noise: noise}, m.Dt)
	case config.Continuous:
		return filter.NewContinuous(m.A, m.B, noise, m.Dt)
	case config.ConstantVelocity:
		return filter.NewConstantVelocity(noise, m.Dt)
	case config.ConstantAcceleration:
		return filter.NewConstantAcceleration(noise, m.Dt)
	}
	return nil, fmt.Errorf("the %s model is not linear", m.Type)
}

// step predicts over h seconds under one input.
func step(f *Predictor, model filter.Model, h float64, u []float64) error {
	t, err := model.Transition(h)
	if err != nil {
		return err
	}
	return f.Step(h, t, u)
}
