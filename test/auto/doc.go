// Package auto judges noise: auto against ground truth, on real recordings and in simulations.
package auto
