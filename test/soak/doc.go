// Package soak holds the long tests that `make soak` runs: endurance, overload, network faults, numerical drift
// and forged files. They need the build tag soak. docs/soak.md gives their method and figures.
package soak
