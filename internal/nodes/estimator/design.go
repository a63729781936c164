package estimator

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// solve returns a design whose sensors can all be read, and how long it took. It touches no running filter.
func solve(ctx context.Context, cfg *config.Config, previous *fusion.Design) (*fusion.Design, time.Duration, error) {
	start := time.Now()
	design, err := fusion.NewDesign(ctx, cfg, sdp.Auto, previous)
	if err != nil {
		return nil, 0, err
	}
	took := time.Since(start)
	trial, err := fusion.New(design)
	if err != nil {
		return nil, 0, err
	}
	intake := ingest.New(trial)
	for i := range cfg.Sensors {
		_, unreadable := intake.OpenSensor(i, "")
		err = errors.Join(err, unreadable)
	}
	return design, took, err
}

// redesigner returns the handler of parameter changes. It solves while estimates keep flowing,
// and then has the owner swap the design in between two messages.
func (e *estimator) redesigner(current *fusion.Design) ros.Apply {
	return func(ctx context.Context, set *rosparam.Set) error {
		next, took, refusal := solve(ctx, paramfile.ConfigOf(set), current)
		if refusal != nil {
			return refusal
		}
		err := e.node.Do(ctx, func() {
			if refusal = e.engine.Apply(next); refusal == nil {
				e.monitor.designed(took)
			}
		})
		if err := errors.Join(err, refusal); err != nil {
			return err
		}
		current = next
		e.log.Infof("new design: %s", describe(next, took))
		return nil
	}
}

// describe gives a design's mode and radii for the log.
func describe(d *fusion.Design, took time.Duration) string {
	var text strings.Builder
	fmt.Fprintf(&text, "mode %s, theta_w %g", d.Config.Mode, d.Config.ThetaW)
	for i := range d.Config.Sensors {
		s := &d.Config.Sensors[i]
		fmt.Fprintf(&text, ", theta_v %g for %s", s.Theta, s.Name)
	}
	fmt.Fprintf(&text, "; solved in %.3g ms", took.Seconds()*1e3)
	if d.Config.Mode == config.SteadyState {
		fmt.Fprintf(&text, " to a gap of %.2g", d.Gap())
	}
	if d.Schedule != nil {
		fmt.Fprintf(&text, ", as a schedule of %d steps", d.Schedule.Length)
	}
	return text.String()
}
