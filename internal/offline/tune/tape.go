package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// The steps are cut, in time order, into folds, and each fold into blocks. Errors within a block
// are correlated, so standard errors and the bootstrap count blocks, not steps.
const (
	folds         = 5
	blocksPerFold = 8
	blocks        = folds * blocksPerFold
)

const (
	// LeastSteps is the fewest stamps that can be tuned from.
	LeastSteps = 50
	// mostMessages bounds the measurements and inputs that are held in memory.
	mostMessages = 500_000
)

// Source is a recording. A [replay.Recording] is one.
type Source interface {
	Feed(ctx context.Context, sink ingest.Sink, caughtUp func() error) error
}

// tape is a recording in memory, in stamp order, without what the engine would drop for its stamp.
type tape struct {
	steps  []step
	inputs []input
}

// step is the measurements that share a stamp.
type step struct {
	stamp        int64
	measurements []sensor.Measurement
	// fresh marks the first step of a stretch, at which the filter starts.
	fresh bool
}

type input struct {
	stamp int64
	u     []float64
}

// timeline is what arrived between two restarts of the filter.
type timeline struct {
	measurements []sensor.Measurement
	inputs       []input
}

// recorder keeps the longest timeline that its engine accepts.
type recorder struct {
	*fusion.Engine
	now, longest timeline
	restarts     int
	room         int
}

func (r *recorder) AddInput(stamp int64, u []float64) error {
	err := r.Engine.AddInput(stamp, u)
	if err == nil {
		r.now.inputs = append(r.now.inputs, input{stamp, slices.Clone(u)})
	}
	return err
}

func (r *recorder) accept(m *sensor.Measurement) {
	if r.restarts != r.Restarts() {
		r.restarts = r.Restarts()
		r.endTimeline()
	}
	kept := *m
	kept.Values, kept.Covariance, kept.Received = slices.Clone(m.Values), slices.Clone(m.Covariance), 0
	r.now.measurements = append(r.now.measurements, kept)
}

func (r *recorder) endTimeline() {
	if len(r.now.measurements) > len(r.longest.measurements) {
		r.longest = r.now
	}
	r.now = timeline{}
}

var errTapeFull = errors.New("the tape is full")

func (r *recorder) drain() error {
	for r.Next() != nil {
	}
	if len(r.now.measurements)+len(r.now.inputs) >= r.room {
		return errTapeFull
	}
	return nil
}

// record reads the source once. It also returns what the engine made of it.
func (t *tuner) record(ctx context.Context) (*tape, *fusion.Stats, error) {
	engine, err := newEngine(ctx, t.start.Kalman())
	if err != nil {
		return nil, nil, err
	}
	r := &recorder{Engine: engine, room: t.mostMessages}
	engine.Accepted, engine.Notify = r.accept, t.Notify
	if err = t.Source.Feed(ctx, r, r.drain); err == nil {
		engine.Flush()
		err = r.drain()
	}
	if errors.Is(err, errTapeFull) {
		t.Warn(fmt.Sprintf("tuning reads only the first %d messages of the recording", r.room))
	} else if err != nil {
		return nil, nil, err
	}
	if r.endTimeline(); r.restarts > 0 {
		t.Warn("time jumps back in the recording, so tuning uses its longest part")
	}
	stats := new(fusion.Stats)
	engine.Stats(stats)
	return r.longest.tape(), stats, nil
}

func (l *timeline) tape() *tape {
	slices.SortStableFunc(l.measurements, func(a, b sensor.Measurement) int { return cmp.Compare(a.Stamp, b.Stamp) })
	slices.SortStableFunc(l.inputs, func(a, b input) int { return cmp.Compare(a.stamp, b.stamp) })
	t := &tape{inputs: l.inputs}
	for rest := l.measurements; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].Stamp == rest[0].Stamp {
			n++
		}
		t.steps = append(t.steps, step{stamp: rest[0].Stamp, measurements: rest[:n], fresh: len(t.steps) == 0})
		rest = rest[n:]
	}
	return t
}

// thin keeps about limit steps, as so many stretches spread evenly from the start to the end.
func (t *tape) thin(limit, stretches int) {
	if len(t.steps) <= limit {
		return
	}
	length := limit / stretches
	var kept []step
	for i := range stretches {
		first := i * (len(t.steps) - length) / max(stretches-1, 1)
		kept = append(kept, t.steps[first:first+length]...)
		kept[i*length].fresh = true
	}
	t.steps = kept
}

// sparse returns the tape with only every stride-th measurement of each sensor. EM takes an error that lasts
// for several measurements for real motion, and so finds the process noise too large and the sensor's too small.
// Between measurements that lie further apart, such errors are independent again.
func (t *tape) sparse(stride int) *tape {
	thinned := &tape{steps: slices.Clone(t.steps), inputs: t.inputs}
	seen := map[int]int{}
	for i, s := range t.steps {
		thinned.steps[i].measurements = slices.DeleteFunc(slices.Clone(s.measurements), func(m sensor.Measurement) bool {
			seen[m.Sensor]++
			return (seen[m.Sensor]-1)%stride != 0
		})
	}
	return thinned
}

// part returns some folds as a tape of their own.
func (t *tape) part(s span) *tape {
	first, last := t.within(s)
	part := &tape{steps: slices.Clone(t.steps[first:last]), inputs: t.inputs}
	part.steps[0].fresh = true
	return part
}

// block returns the block that a step lies in.
func (t *tape) block(step int) int { return step * blocks / len(t.steps) }

// within returns the first step of some folds, and the step after their last.
func (t *tape) within(s span) (first, last int) {
	return (s.first*len(t.steps) + folds - 1) / folds, (s.last*len(t.steps) + folds - 1) / folds
}

// player takes an engine through a tape.
type player struct {
	*fusion.Engine
	tape *tape
	// given counts the known inputs that the engine has had.
	given int
}

func newEngine(ctx context.Context, cfg *config.Config) (*fusion.Engine, error) {
	design, err := fusion.NewDesign(ctx, cfg, sdp.Auto, nil)
	if err != nil {
		return nil, err
	}
	return fusion.New(design)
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
	engine, err := newEngine(ctx, forTape(cfg))
	return &player{Engine: engine, tape: t}, err
}

// play fuses one step, and returns its estimate, which is nil if the step is empty or its stage failed.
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
