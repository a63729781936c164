// Package chisquare gives the limits against which a squared Mahalanobis distance is judged.
package chisquare

import "math"

// Quantile returns the value that a sum of so many squared standard normals stays under as often as one
// standard normal stays under z. This is Wilson and Hilferty's approximation, within 3% for z from 0.4 to 2.
func Quantile(z float64, degrees int) float64 {
	k := float64(degrees)
	root := 1 - 2/(9*k) + z*math.Sqrt(2/(9*k))
	return k * root * root * root
}
