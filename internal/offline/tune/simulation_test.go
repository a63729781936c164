package tune

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/csvlog"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

var full = flag.Bool("full", false, "run every case of the tests that CI takes a slice of")

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func scratchFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// load reads parameters given as name:=value.
func load(t testing.TB, rules ...string) *rosparam.Set {
	t.Helper()
	loaded, err := paramfile.ForCommand(scratchFile(t, "robot.yaml", "drkf_node:\n  ros__parameters:\n    mode: time_varying\n"), "", rules)
	check(t, err)
	return loaded.Set
}

// world is a true system. Its rules describe it as a parameter file would.
type world struct {
	rules []string
	steps int
	// jitter is the share by which a step may differ from the period.
	jitter float64
	// every makes each sensor report once in so many steps. Those beyond its end report always.
	every []int
	// outliers is the share of measurements whose noise is a hundred times too large, and missing that of absent values.
	outliers, missing float64
	// memory is the correlation of a sensor's successive errors.
	memory float64
	// claim, if not zero, makes noise vary in size, and messages carry its covariance times claim.
	claim float64
}

// simulation is a recording of a world, and a Source.
type simulation struct {
	measurements []sensor.Measurement
	inputs       []input
	truth        *replay.Truth
}

// draw returns a Gaussian vector, which may have a singular covariance.
func draw(random *rand.Rand, covariance *mat.SymDense) *mat.VecDense {
	white := mat.NewVecDense(covariance.SymmetricDim(), nil)
	for i := range white.Len() {
		white.SetVec(i, random.NormFloat64())
	}
	var v mat.VecDense
	v.MulVec(spectral(covariance, func(x float64) float64 { return math.Sqrt(max(x, 0)) }), white)
	return &v
}

func (w world) simulate(t testing.TB, seed uint64) *simulation {
	t.Helper()
	cfg, random, s := paramfile.ConfigOf(load(t, w.rules...)), rand.New(rand.NewPCG(seed, 1)), new(simulation)
	motion, err := motion.Linear(cfg)
	check(t, err)
	x, stamp, errs := mat.NewVecDense(len(cfg.Model.States), nil), int64(1.7e18), make([]*mat.VecDense, len(cfg.Sensors))
	truth := []byte("stamp," + strings.Join(cfg.Model.States, ",") + "\n")
	for k := range w.steps {
		truth = csvlog.AppendStamp(truth, stamp)
		for _, v := range x.RawVector().Data {
			truth = fmt.Append(truth, ",", v)
		}
		truth = append(truth, '\n')
		for i := range cfg.Sensors {
			if i >= len(w.every) || k%w.every[i] == 0 {
				m := w.measure(random, &cfg.Sensors[i], x, &errs[i])
				m.Sensor, m.Stamp = i, stamp
				s.measurements = append(s.measurements, m)
			}
		}
		h := cfg.Model.Dt * (1 + w.jitter*(2*random.Float64()-1))
		step, err := motion.Transition(h)
		check(t, err)
		next := draw(random, step.Noise.Covariance)
		x.MulVec(step.A, mat.VecDenseCopyOf(x))
		x.AddVec(x, next)
		if cfg.Model.B != nil {
			u := []float64{20 * math.Sin(float64(k)/3)}
			next.MulVec(step.B, mat.NewVecDense(1, u))
			x.AddVec(x, next)
			s.inputs = append(s.inputs, input{stamp, u})
		}
		stamp += int64(h * 1e9)
	}
	s.truth, err = (&replay.Recording{Warn: func(string) {}}).ReadTruth(t.Context(), cfg, replay.TruthSource{Name: scratchFile(t, "truth.csv", string(truth))})
	check(t, err)
	return s
}

func (w world) measure(random *rand.Rand, sensor *config.Sensor, x *mat.VecDense, last **mat.VecDense) (m sensor.Measurement) {
	noise, size := draw(random, sensor.Covariance), 1.0
	if *last != nil {
		noise.ScaleVec(math.Sqrt(1-w.memory*w.memory), noise)
		noise.AddScaledVec(noise, w.memory, *last)
	}
	if *last = noise; w.claim != 0 {
		size = math.Exp(random.NormFloat64() / 2)
		var claimed mat.Dense
		claimed.Scale(w.claim*size*size, sensor.Covariance)
		m.Covariance = claimed.RawMatrix().Data
	}
	if random.Float64() < w.outliers {
		size *= 100
	}
	var y mat.VecDense
	y.MulVec(sensor.C, x)
	y.AddScaledVec(&y, size, noise)
	m.Values = y.RawVector().Data
	for i := range m.Values {
		if random.Float64() < w.missing {
			m.Values[i] = math.NaN()
		}
	}
	return m
}

func (s *simulation) Feed(_ context.Context, sink ingest.Sink, caughtUp func() error) error {
	inputs := s.inputs
	for i := range s.measurements {
		for ; len(inputs) > 0 && inputs[0].stamp <= s.measurements[i].Stamp; inputs = inputs[1:] {
			if err := sink.AddInput(inputs[0].stamp, inputs[0].u); err != nil {
				return err
			}
		}
		sink.Add(&s.measurements[i])
		if err := caughtUp(); err != nil {
			return err
		}
	}
	return nil
}

func rmse(t testing.TB, set *rosparam.Set, source Source, truth *replay.Truth) float64 {
	t.Helper()
	return replayed(t, set, source, truth).RMSE()
}

// replayed filters a recording as drkf replay does.
func replayed(t testing.TB, set *rosparam.Set, source Source, truth *replay.Truth) *replay.Score {
	t.Helper()
	engine, err := replay.NewEngine(t.Context(), paramfile.ConfigOf(set))
	check(t, err)
	score := replay.NewScore(truth)
	drain := func() error {
		for e := engine.Next(); e != nil; e = engine.Next() {
			score.Add(e)
		}
		return nil
	}
	check(t, source.Feed(t.Context(), engine, drain))
	engine.Flush()
	check(t, drain())
	return score
}

// tuned returns the parameters that tuning would write.
func tuned(t testing.TB, o Options) (*rosparam.Set, *Result) {
	t.Helper()
	result, err := Run(t.Context(), o)
	check(t, err)
	set, err := o.Set.Edited(result.Changes...)
	check(t, err)
	return set, result
}

func tracker(dt float64, density, covariance string) []string {
	return []string{
		"model.type:=constant_velocity", `model.axes:=["x","y"]`, fmt.Sprint("model.dt:=", dt), "model.process_noise_density:=" + density,
		`sensors.a.measures:=["x","y"]`, "sensors.a.covariance:=" + covariance,
	}
}

// oscillator has a known input, a singular process noise and two sensors.
func oscillator(density, first, second string) []string {
	return []string{
		"model.type:=continuous", "model.dt:=0.05", "model.A:=[0.0,1.0,-4.0,-0.4]", "model.B:=[0.0,1.0]", "model.process_noise_density:=[0.0," + density + "]",
		"sensors.a.C:=[1.0,0.0]", "sensors.a.covariance:=" + first, "sensors.b.C:=[0.5,1.0]", "sensors.b.covariance:=" + second,
	}
}

func discrete(process, sensor string) []string {
	return []string{
		"model.type:=linear", "model.dt:=1.0", "model.A:=[0.9,0.3,-0.1,0.8]", "model.process_noise_covariance:=" + process,
		`sensors.a.measures:=["x0","x1"]`, "sensors.a.covariance:=" + sensor,
	}
}
