package spatial

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
)

func TestFixAtUndoesECEF(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	fixes := []Fix{{}, {90, 0, 100}, {-90, 0, -100}, {0, 180, 0}}
	for range 1000 {
		fixes = append(fixes, Fix{180*random.Float64() - 90, 360*random.Float64() - 180, 1e5*random.Float64() - 1e4})
	}
	for _, want := range fixes {
		got := FixAt(want.ECEF())
		if !(r3.Norm(r3.Sub(got.ECEF(), want.ECEF())) < 1e-7 && math.Abs(got.Altitude-want.Altitude) < 1e-7) {
			t.Fatalf("%v came back as %v", want, got)
		}
	}
}
