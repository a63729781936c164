package sdp_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/testenv/oracle"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func TestStructuredSolverMatchesCSDP(t *testing.T) {
	var solver sdp.Solver
	for _, c := range oracle.Cases(t) {
		t.Run(c.Name, func(t *testing.T) {
			solveCase(t, &solver, &c, func(i int, r *sdp.Result) {
				c.Check(t, i, r.WorstCaseMSE, &r.Gain, &r.Posterior)
				if r.Status != sdp.Optimal {
					t.Errorf("solution %d: %v with gap %g after %d evaluations", i, r.Status, r.Gap, r.Iterations)
				}
			})
		})
	}
}

// solveCase calls visit with the steady-state result of c, or with that of each stage.
func solveCase(t *testing.T, solver *sdp.Solver, c *oracle.Case, visit func(int, *sdp.Result)) {
	t.Helper()
	var r sdp.Result
	process, sensors := sdp.Ball{Center: c.Q, Radius: c.ThetaW}, []sdp.Ball{{Center: c.R, Radius: c.ThetaV}}
	if c.Steady {
		if err := solver.SolveStationary(t.Context(), &sdp.Stationary{A: c.A, C: c.C, Process: process, Sensors: sensors}, &r); err != nil {
			t.Fatal(err)
		}
		visit(0, &r)
		return
	}
	stage := sdp.Stage{Process: sdp.Ball{Center: c.InitialCovariance, Radius: c.ThetaX0}, C: c.C, Sensors: sensors, Start: &r.Gain}
	for i := range c.Solutions {
		if err := solver.SolveStage(t.Context(), &stage, &r); err != nil {
			t.Fatal(err)
		}
		visit(i, &r)
		stage.Process, stage.Propagated = process, congruence(c.A, &r.Posterior)
	}
}

// congruence returns a s aᵀ.
func congruence(a, s mat.Matrix) *mat.SymDense {
	var product mat.Dense
	product.Product(a, s, a.T())
	return mat.NewSymDense(product.RawMatrix().Rows, product.RawMatrix().Data)
}
