// Package experiment reruns the experiments in section 5 of the paper.
//
// Each simulated run fits nominals of its own to a short recording, designs every filter on them,
// and gives all the filters the same noise. Apart from the timings, a result depends only on the
// seed and the run counts.
package experiment

import (
	"cmp"
	"context"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"sync"

	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

// DefaultSeed is the seed of the documented results.
const DefaultSeed = 1

// TuningRuns is the paper's number of runs for choosing the radii of the tracking task.
const TuningRuns = 20

// Experiment is one figure or table of the paper.
type Experiment struct {
	Name, About string
	// Runs is the paper's number of runs. It is zero where nothing is random.
	Runs int

	run func(ctx context.Context, l *Lab, runs int) (*Result, error)
}

// All lists the experiments in the paper's order.
func All() []Experiment {
	return []Experiment{
		{"regret", "regret against radius, under Gaussian and U-quadratic noise", 20, regret},
		{"samples", "error against the number of samples behind the nominals", 10, sampleCount},
		{"surface", "regret of the steady-state DRKF over both radii", 100, surface},
		{"mpc-cost", "closed-loop cost against radius", TuningRuns, trackingCost},
		{"trajectories", "mean closed-loop paths and their spread", 200, trajectories},
		{"effort", "size of the control input", 200, effort},
		{"time-horizon", "offline time against the horizon", 10, timeByHorizon},
		{"time-dimension", "offline time against the number of states", 10, timeByDimension},
		{"ellipses", "the covariance sandwich at four steps", 0, ellipses},
		{"tube", "the covariance sandwich over time", 0, tube},
		{"convergence", "the time-varying filter's approach to its limit", 0, convergence},
	}
}

// Lab runs experiments, one at a time, and keeps the simulations that several of them share.
// Its fields must not change once it has run one.
type Lab struct {
	Seed uint64
	// Runs replaces each experiment's number of runs, unless it is zero.
	Runs int
	// TuningRuns is the number of runs that choose the radii for trajectories and effort. Zero means the paper's.
	TuningRuns int
	// Progress, if not nil, is told the share of a phase that is done. Calls do not overlap.
	Progress func(phase string, done float64)

	sweeps map[sweepKey]*sweep
	drives map[start][]tunedDrives
}

// Run runs one experiment.
func (l *Lab) Run(ctx context.Context, e Experiment) (*Result, error) {
	if l.sweeps == nil {
		l.sweeps, l.drives = map[sweepKey]*sweep{}, map[start][]tunedDrives{}
	}
	result, err := e.run(ctx, l, cmp.Or(l.Runs, e.Runs))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", e.Name, err)
	}
	return result, nil
}

// seedFor returns the seed of one use of randomness. Different uses are independent.
func (l *Lab) seedFor(use ...any) uint64 {
	hash := fnv.New64a()
	fmt.Fprintln(hash, use...)
	return rand.NewPCG(l.Seed, hash.Sum64()).Uint64()
}

// each runs count jobs on all cores, as one phase.
func (l *Lab) each(ctx context.Context, phase string, count int, job func(int) error) error {
	var mutex sync.Mutex
	var finished int
	report := func() {
		if l.Progress != nil {
			l.Progress(phase, float64(finished)/float64(count))
		}
	}
	report()
	return parallel.Run(ctx, count, func(i int) error {
		err := job(i)
		mutex.Lock()
		defer mutex.Unlock()
		finished++
		report()
		return err
	})
}
