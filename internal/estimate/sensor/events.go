package sensor

// The events of a healthy run.
const (
	HeadingSought = "nothing measures the heading, so it is unknown until the robot has moved far enough for the fixes to show it"
	HeadingFound  = "heading aligned with the fixes"
)
