package bures

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Each ball meets a sequence of weights that draw together, as in a solve, so that warm guesses are tested too.
func TestInversionAgreesWithTheSpectrum(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	power := func(low, high float64) float64 { return math.Pow(10, low+(high-low)*random.Float64()) }
	const balls, steps = 300, 4
	inverted := 0
	for range balls {
		n := 3 + random.IntN(20)
		center, radius := gram(normal(random, 1+random.IntN(2*n), n)), power(-2, 2)
		exact, fast := Ball{}, Ball{Accuracy: 1e-5}
		exact.Set(center, radius)
		fast.Set(center, radius)
		d, share := gram(normal(random, 1+random.IntN(2*n), n)), power(-10, -2)
		for step := range steps {
			d.AddScaled(math.Pow(0.03, float64(step)), gram(normal(random, 1, n)))
			maximum := exact.Maximize(d)
			mu, noise := share*exact.Stake(), 1e-12*maximum
			fast.Weigh(d)
			got, want := fast.Respond(mu), exact.Respond(mu)
			if fast.inverting {
				inverted++
			}
			if math.Abs(got-want) > noise+2*fast.Rounding || fast.Bound+fast.Rounding < maximum-noise {
				t.Fatalf("the value is %.15g, want %.15g; the bound is %.15g on %.15g", got, want, fast.Bound, maximum)
			}
			if slack := fast.Bound - linalg.Dot(d, &fast.Worst); math.Abs(slack-fast.Slack) > noise+fast.Rounding {
				t.Fatalf("the slack is %g, want %g", fast.Slack, slack)
			}
			wantClose(t, "the worst case", &fast.Worst, &exact.Worst, 1e-4)
		}
	}
	if inverted < balls*steps*3/4 {
		t.Errorf("only %d replies of %d came from inversion", inverted, balls*steps)
	}
}

func TestEstimateIsExactForTwoEigenvaluesAndZeros(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 0))
	for range 100 {
		high, low := 1+random.Float64(), random.Float64()
		if random.IntN(5) == 0 {
			low = high
		}
		d, center := diagonal(high, 0, low, low), gram(normal(random, 6, 4))
		exact, fast := Ball{}, Ball{Accuracy: 1e-5}
		exact.Set(center, 2)
		exact.Maximize(d)
		fast.Set(center, 2)
		fast.Weigh(d)
		if got := fast.inversion.guess; !(math.Abs(got-exact.gamma) < 1e-3*(exact.gamma-high)) {
			t.Errorf("for eigenvalues %g and %g, the estimate is %g and γ is %g", high, low, got, exact.gamma)
		}
	}
}
