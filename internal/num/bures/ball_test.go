package bures

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

func diagonal(values ...float64) *linalg.Mat {
	m := new(linalg.Mat)
	m.Identity(len(values))
	m.ScaleRows(values, m)
	return m
}

func normal(random *rand.Rand, rows, cols int) *linalg.Mat {
	m := new(linalg.Mat)
	m.Zero(rows, cols)
	for i := range rows * cols {
		m.Set(i/cols, i%cols, random.NormFloat64())
	}
	return m
}

func gram(a *linalg.Mat) *linalg.Mat {
	m := new(linalg.Mat)
	m.MulT(a, a)
	return m
}

func wantClose(t *testing.T, what string, got, want *linalg.Mat, tolerance float64) {
	t.Helper()
	var difference linalg.Mat
	difference.Copy(got)
	difference.AddScaled(-1, want)
	if off := math.Sqrt(linalg.Dot(&difference, &difference) / linalg.Dot(want, want)); !(off <= tolerance) {
		t.Errorf("%s is off by %g", what, off)
	}
}

func TestWorstCasesKnownInClosedForm(t *testing.T) {
	for _, c := range []struct {
		name             string
		center, d, worst *linalg.Mat
		radius           float64
	}{
		{"a deviation grows by the radius", diagonal(4), diagonal(3), diagonal(9), 1},
		{"the identity scales the centre", diagonal(9, 16), diagonal(1, 1), diagonal(36, 64), 5},
		// γ = 2 doubles the second deviation, which spends 1 of the budget of 9.
		{"the hard case", diagonal(0, 1), diagonal(2, 1), diagonal(8, 4), 3},
		{"a zero centre", diagonal(0, 0), diagonal(1, 5), diagonal(0, 4), 2},
		{"a zero weight", diagonal(1, 2), diagonal(0, 0), diagonal(1, 2), 2},
		{"a zero radius", diagonal(1, 2), diagonal(3, 4), diagonal(1, 2), 0},
	} {
		var b Ball
		b.Set(c.center, c.radius)
		if bound, want := b.Maximize(c.d), linalg.Dot(c.d, c.worst); math.Abs(bound-want) > 1e-12*want {
			t.Errorf("%s: the bound is %.15g, want %g", c.name, bound, want)
		}
		wantClose(t, c.name, &b.Worst, c.worst, 1e-12)
	}
}

func TestLowRankFormMatchesTheFullOne(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for rank := range 9 {
		span := normal(random, 3, 8)
		d := gram(span)
		d.Scale([]float64{0.1, -0.01}[rank%2], d) // half have the top eigenvalue outside
		d.AddDiagonal(1)
		var b Ball
		var want linalg.Mat
		b.Set(gram(normal(random, rank, 8)), 2)
		b.Weigh(d)
		value := b.Respond(1e-4)
		want.Copy(&b.Worst)
		b.WeighWithin(d, span)
		if got := b.Respond(1e-4); math.Abs(got-value) > 1e-12*value {
			t.Errorf("rank %d: the value is %.15g, want %.15g", rank, got, value)
		}
		wantClose(t, "the worst case", &b.Worst, &want, 1e-9)
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	const mu, step = 0.05, 1e-7
	random := rand.New(rand.NewPCG(2, 0))
	for rank := range 6 {
		d, change := gram(normal(random, 4, 5)), gram(normal(random, 5, 5))
		change.Scale(step, change)
		var b Ball
		var moved, want linalg.Mat
		b.Set(gram(normal(random, rank, 5)), 1.5)
		moved.Copy(d)
		moved.AddScaled(1, change)
		b.Weigh(&moved)
		rise := b.Respond(mu)
		want.Copy(&b.Worst)
		b.Weigh(d)
		if rise -= b.Respond(mu); math.Abs(linalg.Dot(&b.Worst, change)-rise) > 1e-4*rise {
			t.Errorf("rank %d: the value rose by %g, but the gradient gives %g", rank, rise, linalg.Dot(&b.Worst, change))
		}
		if slack := b.Bound - linalg.Dot(d, &b.Worst); math.Abs(slack-b.Slack) > 1e-10 {
			t.Errorf("rank %d: the slack is %g, want %g", rank, b.Slack, slack)
		}
		want.AddScaled(-1, &b.Worst)

		b.Linearize(false)
		moved.Copy(change)
		b.Derivative(&moved)
		wantClose(t, "the derivative", &moved, &want, 1e-3)
		moved.Scale(-1, &b.Worst)
		b.Nudge(d, change)
		moved.AddScaled(1, &b.Worst)
		wantClose(t, "the nudge", &moved, &want, 1e-3)
	}
}

func TestProjectedDerivativeIsThatOfTheWholeMatrix(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 0))
	for rank := range 8 {
		c, x := normal(random, 3, 7), normal(random, 3, 7)
		var b Ball
		var half, change, got, want linalg.Mat
		b.Set(gram(normal(random, rank, 7)), 1.5)
		b.Weigh(gram(normal(random, 6, 7)))
		b.Respond(0.05)
		b.Predict(1, gram(normal(random, 1, 7)))
		b.Linearize(rank%2 == 0)
		b.Project(c)
		b.ProjectedDerivative(&got, x)

		half.MulT(c, x)
		change.Symmetrize(1, &half)
		b.Derivative(&change)
		want.Mul(c, &change)
		wantClose(t, "the projected derivative", &got, &want, 1e-10)
	}
}
