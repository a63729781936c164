package tune

import (
	"cmp"
	"context"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/replay"
)

// player takes an engine through a tape.
type player struct {
	*fusion.Engine
	tape *tape
	// given counts the known inputs that the engine has had.
	given int
	// failed is set where the latest step could not be fused.
	failed bool
}

// While tuning, a stage is solved to this gap or for this many evaluations. Its gain is valid either way.
const searchTolerance, searchEvaluations = 1e-4, 40

// forTape returns cfg for measurements that are known to be in order and on one clock.
func forTape(cfg *config.Config) *config.Config {
	const anyJump = 1 << 60
	c := *cfg
	c.History, c.MaxTimeJump, c.Solver.Tolerance = 0, anyJump, max(c.Solver.Tolerance, searchTolerance)
	c.Solver.MaxEvaluations = min(cmp.Or(c.Solver.MaxEvaluations, searchEvaluations), searchEvaluations)
	return &c
}

func (t *tape) player(ctx context.Context, cfg *config.Config) (*player, error) {
	engine, err := replay.NewEngine(ctx, forTape(cfg))
	if err != nil {
		return nil, err
	}
	p := &player{Engine: engine, tape: t}
	p.Notify = func(n fusion.Notice) { p.failed = p.failed || n.Fault == fusion.Failed }
	return p, nil
}

// play fuses one step, and returns its estimate, which is nil if the step is empty, fails, or comes before the first fix.
func (p *player) play(index int) *fusion.Estimate {
	s := &p.tape.steps[index]
	if s.fresh {
		p.Reset()
		p.given, _ = slices.BinarySearchFunc(p.tape.inputs, s.stamp, func(in input, stamp int64) int { return cmp.Compare(in.stamp, stamp) })
		p.given = max(p.given-1, 0)
	}
	for p.Next() != nil { // This lets the engine forget the step before.
	}
	p.giveInputs(s.stamp)
	p.failed = false
	for i := range s.measurements {
		p.Add(&s.measurements[i])
	}
	p.Flush()
	return p.Next()
}

// giveInputs hands over the known inputs up to stamp.
func (p *player) giveInputs(stamp int64) {
	for inputs := p.tape.inputs; p.given < len(inputs) && inputs[p.given].stamp <= stamp; p.given++ {
		_ = p.AddInput(inputs[p.given].stamp, inputs[p.given].u) // An engine accepted it when it was recorded.
	}
}

// score runs a filter to the end of some folds. width is the most values that the scorer compares at once.
func (t *tape) score(ctx context.Context, cfg *config.Config, by scorer, on span, width int) (l losses) {
	p, err := t.player(ctx, cfg)
	if err != nil {
		return l
	}
	scratch := make([]float64, width)
	_, last := t.within(on)
	for step := 0; step < last && ctx.Err() == nil; step++ {
		e := p.play(step)
		if e == nil && p.failed { // That must not spare the candidate its loss.
			e = p.Predict(t.steps[step].stamp)
		}
		if e != nil {
			by.score(p, step, e, &l, scratch)
		}
	}
	return l
}
