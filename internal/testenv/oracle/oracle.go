// Package oracle gives tests the cases in testdata/oracle: parameter files of linear models,
// each with CSDP's solution of the filter's SDPs.
package oracle

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gopkg.in/yaml.v3"

	"github.com/drkf-ros/drkf/internal/testenv"
)

// Case is one parameter file and its solution.
type Case struct {
	// Name is the file's name without its extension, and Path is where the file is.
	Name, Path string
	// Steady tells steady-state mode from time-varying mode.
	Steady                  bool
	A, C                    *mat.Dense
	Q, R, InitialCovariance *mat.SymDense
	ThetaW, ThetaV, ThetaX0 float64
	// Solutions holds the steady-state solution, or that of each stage from t = 0.
	Solutions []Solution
}

// Solution is CSDP's answer to one SDP.
type Solution struct {
	WorstCaseMSE float64     `json:"worst_case_mse"`
	Gain         [][]float64 `json:"gain"`
	Posterior    [][]float64 `json:"posterior_covariance"`
}

// Cases loads every case.
func Cases(tb testing.TB) []Case {
	tb.Helper()
	paths, err := filepath.Glob(testenv.Path("testdata/oracle/*.yaml"))
	if err != nil || len(paths) == 0 {
		tb.Fatalf("no cases in testdata/oracle (%v)", err)
	}
	cases := make([]Case, len(paths))
	for i, path := range paths {
		cases[i] = load(tb, path)
	}
	return cases
}

type parameters struct {
	Mode    string
	ThetaW  float64 `yaml:"theta_w"`
	ThetaV  float64 `yaml:"theta_v"`
	ThetaX0 float64 `yaml:"theta_x0"`
	Model   struct {
		A []float64 `yaml:"A"`
		Q []float64 `yaml:"process_noise_covariance"`
	}
	InitialState      []float64 `yaml:"initial_state"`
	InitialCovariance []float64 `yaml:"initial_covariance"`
	Sensors           struct {
		Output struct {
			C          []float64 `yaml:"C"`
			Covariance []float64
		}
	}
}

func load(tb testing.TB, path string) Case {
	tb.Helper()
	var file map[string]map[string]parameters
	decode(tb, path, yaml.Unmarshal, &file)
	var answer struct {
		Solution
		Stages []Solution
	}
	stem := strings.TrimSuffix(path, ".yaml")
	decode(tb, stem+".json", json.Unmarshal, &answer)

	p := file["drkf_node"]["ros__parameters"]
	sensor, n := p.Sensors.Output, len(p.InitialState)
	m := len(sensor.C) / n
	c := Case{
		Name: filepath.Base(stem), Path: path, Steady: p.Mode == "steady_state",
		A: mat.NewDense(n, n, p.Model.A), C: mat.NewDense(m, n, sensor.C),
		Q: mat.NewSymDense(n, p.Model.Q), R: mat.NewSymDense(m, sensor.Covariance),
		InitialCovariance: mat.NewSymDense(n, p.InitialCovariance),
		ThetaW:            p.ThetaW, ThetaV: p.ThetaV, ThetaX0: p.ThetaX0,
		Solutions: answer.Stages,
	}
	if c.Steady {
		c.Solutions = []Solution{answer.Solution}
	}
	return c
}

func decode(tb testing.TB, path string, unmarshal func([]byte, any) error, dst any) {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err == nil {
		err = unmarshal(data, dst)
	}
	if err != nil {
		tb.Fatalf("%s: %v", path, err)
	}
}

// Check compares a result with Solutions[i], to CSDP's accuracy: the error to 1e-6 of itself
// (1e-4 for a stage), and the matrices to 1e-3 of their largest entry.
func (c *Case) Check(tb testing.TB, i int, worstCaseMSE float64, gain, posterior mat.Matrix) {
	tb.Helper()
	want, tolerance := c.Solutions[i], 1e-4
	if c.Steady {
		tolerance = 1e-6
	}
	if !(math.Abs(worstCaseMSE-want.WorstCaseMSE) <= tolerance*want.WorstCaseMSE) {
		tb.Errorf("%s, solution %d: worst-case MSE is %.10g, want %.10g", c.Name, i, worstCaseMSE, want.WorstCaseMSE)
	}
	check := func(name string, got mat.Matrix, rows [][]float64) {
		tb.Helper()
		want := mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
		var difference mat.Dense
		difference.Sub(got, want)
		if off := largest(&difference) / largest(want); !(off <= 1e-3) {
			tb.Errorf("%s, solution %d: the %s is off by %.3g of its largest entry", c.Name, i, name, off)
		}
	}
	check("gain", gain, want.Gain)
	check("posterior covariance", posterior, want.Posterior)
}

func largest(m *mat.Dense) float64 {
	most := 0.0
	for _, v := range m.RawMatrix().Data {
		most = max(most, math.Abs(v))
	}
	return most
}
