package config

// Convention is the set of axes that a sensor reports in.
type Convention int

// The conventions.
const (
	// ENU is REP-103's: the world is east, north and up, and the sensor is forward, left and up.
	ENU Convention = iota
	// NED is an aircraft's: the world is north, east and down, and the sensor is forward, right and down.
	NED
	// NEDWorld has NED's world, and a sensor's frame that is as tf describes it.
	NEDWorld
)
