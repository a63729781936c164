package fusion

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

func TestTheHistoryKeepsEachCovarianceAndStoresARepeatedOneOnce(t *testing.T) {
	const kept, steady, changing = 50, 0, 1
	h, random := history{base: new(checkpoint)}, rand.New(rand.NewPCG(1, 2))
	m := sensor.Measurement{Values: []float64{0}, Covariance: []float64{0}}
	for stamp := range int64(20 * kept) {
		for index, variance := range []float64{steady: 7, changing: float64(random.IntN(3))} {
			m.Sensor, m.Stamp, m.Values[0], m.Covariance[0] = index, stamp, variance, variance
			if err := h.insert(&m); err != nil {
				t.Fatal(err)
			}
		}
		h.advance(1)
		h.retire(max(len(h.stages)-kept, 0))
		for _, s := range h.stages {
			for _, m := range s.measurements {
				if !slices.Equal(m.Covariance, m.Values) {
					t.Fatalf("at %d, the measurement of %d has the covariance %v, not %v", stamp, m.Stamp, m.Covariance, m.Values)
				}
			}
		}
	}
	if first, last := h.stages[0].measurements[steady], h.stages[kept-1].measurements[steady]; &first.Covariance[0] != &last.Covariance[0] {
		t.Error("a repeated covariance is stored twice")
	}
}
