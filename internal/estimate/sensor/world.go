package sensor

import "github.com/drkf-ros/drkf/internal/num/spatial"

// World is what the sensors together remember of the world frame. It belongs in the engine's memory.
type World struct {
	// anchor is the pose at which relative sensors start.
	anchor spatial.Pose
	// datum takes Earth-centred coordinates to the world frame: east, north and up at a point.
	datum    spatial.Pose
	hasDatum bool
	// datumLacksAltitude is set until a fix has given the datum a height.
	datumLacksAltitude bool
	heading            alignment
	// placed is set once the user has put the body at a pose.
	placed bool
}

// Placed returns the world after the user has put the body at a pose.
func (w *World) Placed(pose spatial.Pose) World {
	return World{placed: true, anchor: pose, datum: w.datum, hasDatum: w.hasDatum, datumLacksAltitude: w.datumLacksAltitude, heading: alignment{done: true}}
}

// SeekingHeading reports whether the heading is yet to be found from the path of GNSS fixes.
func (w *World) SeekingHeading() bool { return w.heading.seeking }

// HeadingFound reports whether that search has ended.
func (w *World) HeadingFound() bool { return w.heading.done }

// SeekHeading notes that a search by other means has begun, or has ended.
func (w *World) SeekHeading(seeking bool) { w.heading = alignment{seeking: seeking, done: !seeking} }

// ForgetHeading starts that search again.
func (w *World) ForgetHeading() { w.heading = alignment{} }
