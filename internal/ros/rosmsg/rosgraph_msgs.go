package rosmsg

// Clock is simulated time, on /clock.
type Clock struct {
	Clock Time
}

func (*Clock) TypeName() string { return "rosgraph_msgs/msg/Clock" }
