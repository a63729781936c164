package sim

import (
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/msgs"
)

const noiseless = "initial_covariance:=0 process_noise_covariance:=0 measurement_noise_covariance:=0 "

// outcome is what a run of the node published, logged and returned, and how long it took.
type outcome struct {
	truth      []*msgs.StateEstimate
	points     []*rosmsg.PointStamped
	clock      []*rosmsg.Clock
	references []*rosmsg.Float64MultiArray
	log        string
	status     int
	took       time.Duration
}

// simulate runs the node with -p rules to its end. A control, unless nil, answers each measurement after the given delay.
// A control of 1 is also sent at each of the given times.
func simulate(t *testing.T, rules string, control []float64, delay time.Duration, pulses ...time.Duration) (o outcome) {
	synctest.Test(t, func(t *testing.T) {
		var network rostest.Network
		peer := rostest.NewNode(t, network.Join(), ros.Options{Name: "peer"})
		rostest.Spin(t, peer)
		truth := rostest.Collect[msgs.StateEstimate](t, peer, "sim_node/truth", ros.Reliable(1000))
		points := rostest.Collect[rosmsg.PointStamped](t, peer, "sim_node/point", ros.Reliable(1000))
		clock := rostest.Collect[rosmsg.Clock](t, peer, "/clock", ros.BestEffort(1000))
		references := rostest.Collect[rosmsg.Float64MultiArray](t, peer, "reference", ros.Reliable(1000))
		u := &rosmsg.Float64MultiArray{Data: control}
		controller, err := peer.NewPublisher("control", u, ros.Reliable(1))
		if err == nil && control != nil {
			_, err = peer.Subscribe("sim_node/measurement", u.TypeName(), ros.Reliable(1), func(ros.Message) {
				time.AfterFunc(delay, func() { _ = controller.Publish(u) })
			})
		}
		if err != nil {
			t.Fatal(err)
		}
		for _, at := range pulses {
			time.AfterFunc(at, func() { _ = controller.Publish(&rosmsg.Float64MultiArray{Data: []float64{1}}) })
		}
		args, log, start := []string{"--ros-args"}, new(rostest.Output), time.Now()
		for rule := range strings.FieldsSeq(rules) {
			args = append(args, "-p", rule)
		}
		status := Program(network.Open).Execute(t.Context(), ros.Process{Args: args, Getenv: func(string) string { return "" }, Stderr: log})
		synctest.Wait()
		o = outcome{truth.Messages(), points.Messages(), clock.Messages(), references.Messages(), log.String(), status, time.Since(start)}
	})
	return o
}

func TestTheDefaultPlantIsAPointMassThatObeysItsControl(t *testing.T) {
	o := simulate(t, noiseless+"duration:=2.2", []float64{1, -2}, time.Millisecond)
	if len(o.truth) != 11 || len(o.clock) != 0 || o.status != 0 || o.took != 2200*time.Millisecond {
		t.Fatalf("got %+v", o)
	}
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }
	if x, seen := o.truth[10].State, o.points[10].Point; !slices.EqualFunc(x, []float64{2, -4, 2, -4}, near) || seen != (rosmsg.Point{X: x[0], Y: x[1]}) {
		t.Errorf("after 2 s the state is %v, seen at %v", x, seen)
	}
}

func TestAFasterRunPublishesItsClock(t *testing.T) {
	o := simulate(t, "speed:=10 duration:=10", nil, 0)
	if len(o.clock) != 50 || o.took != time.Second || o.clock[49].Clock != o.points[49].Header.Stamp || o.clock[49].Clock.Nanos() != 10.8e9 {
		t.Errorf("%d ticks came in %v, ending at %v", len(o.clock), o.took, o.clock[len(o.clock)-1])
	}
}

func TestAStepWaitsForASlowController(t *testing.T) {
	o := simulate(t, noiseless+"A:=[1] B:=[1] C:=[1] dt:=1 speed:=1000 duration:=5 control_wait:=1", []float64{1}, 100*time.Millisecond)
	if x := o.truth[4].State[0]; x != 4 || o.took != 500*time.Millisecond {
		t.Errorf("the state is %g after %v", x, o.took)
	}
}

func TestTheSeedFixesTheNoise(t *testing.T) {
	end := func(seed string) rosmsg.Point { return simulate(t, "duration:=1 seed:="+seed, nil, 0).points[4].Point }
	if a, b, c := end("1"), end("1"), end("2"); a != b || a == c {
		t.Errorf("seeds 1, 1 and 2 give %v, %v and %v", a, b, c)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	for _, c := range []struct {
		rules, text string
		status      int
	}{
		{"A:=[1,2] C:=[1]", "must be square", 2},
		{"A:=[1]", "C is missing", 2},
		{"C:=[1,0,0]", "a multiple of 4", 2},
		{"states:=[a]", "1 name", 2},
		{"process_noise_covariance:=[1,2]", "process_noise_covariance", 2},
		{"A:=[1] C:=[1] reference_steps:=5", "needs the states x", 2},
		{"speed:=1e6", "speed", 2},
		{"A:=[1e200] C:=[1]", "overflowed", 1},
		{"duration:=1", "the plant takes 2", 0},
	} {
		if o := simulate(t, c.rules, []float64{1}, time.Millisecond); o.status != c.status || !strings.Contains(o.log, c.text) {
			t.Errorf("%s gave status %d and: %s", c.rules, o.status, o.log)
		}
	}
}

func TestAControlTimesOut(t *testing.T) {
	o := simulate(t, noiseless+"A:=[1] B:=[1] C:=[1] dt:=1 duration:=15 control_timeout:=2.5", nil, 0, 9500*time.Millisecond)
	if x := o.truth[14].State[0]; x != 3 {
		t.Errorf("the control was applied for %g steps", x)
	}
}

func TestTheReferenceLooksAhead(t *testing.T) {
	o := simulate(t, "speed:=10 duration:=1 reference_steps:=2", nil, 0)
	got, want := o.references[3].Data, []float64{2, 5 * math.Sin(0.5), 1, 2.5 * math.Cos(0.5), 1}
	if len(got) != 15 || got[0] != 1.6 || !slices.Equal(got[10:], want) {
		t.Errorf("got %v, which should end with %v", got, want)
	}
}
