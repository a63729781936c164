package plant

import "math"

// TrackingVariance is that of every Gaussian noise in the paper's tracking task.
const TrackingVariance = 0.02

// TrackingReference returns the x, y, vx and vy that the paper's tracking task wants t seconds after its start.
func TrackingReference(t float64) []float64 {
	return []float64{5 * math.Sin(t/2), t, 2.5 * math.Cos(t/2), 1}
}
