//go:build soak

package soak

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// The seconds of each cycle at which the sensors fail and return. For two of them neither reports.
const (
	cycle                                       = 30
	velocityStops, velocityLeaves, velocityBack = 5, 7, 12
	positionStops, positionBack                 = 10, 16
	allWell                                     = 20
)

type endurance struct {
	*rig
	network            transport.Config
	position, velocity *source
	positionOut        *ros.Publisher
	// driver is the velocity sensor's own participant, which is a new one after each death.
	driver *ros.Node

	calls     []time.Duration
	worstMiss float64
	// usage has one value of each resource for each cycle.
	usage map[string][]float64
}

func TestTenMinutesAtOneKilohertz(t *testing.T) {
	const fewestCycles = 4
	cycles := max(int(*share*600/cycle), fewestCycles)
	domain := rostest.Domain(t)
	child := processtest.StartNode(t, domain.Environ(), "drkf_node", "--params-file", paramstest.File(t, circling), "-p", "model.dt:=0.001")
	e := &endurance{
		rig: watch(t, child, domain.Config()), network: domain.Config(), usage: map[string][]float64{},
		position: newSource(t, "position", 1), velocity: newSource(t, "velocity", 2),
	}
	e.positionOut = e.position.advertise(e.peer, ros.Reliable(deepQueue))
	e.position.plug(e.positionOut)
	e.startDriver()

	start, length := time.Now(), time.Duration(cycles)*cycle*time.Second
	stop := sendCircle(t, e.position, e.velocity, time.Millisecond, length+time.Minute)
	random := rand.New(rand.NewPCG(3, 0))
	for second := range cycles * cycle {
		e.calls = append(e.calls, e.set(change(second, random)...))
		e.act(second % cycle)
		time.Sleep(time.Until(start.Add(time.Duration(second+1) * time.Second)))
	}
	stop()

	e.nextReport() // The node may still be reading.
	e.wantNothingLost(e.nextReport())
	e.wantFlatUsage()
	t.Logf("%d changes in %v took a median of %v, and at most %v", len(e.calls), length, median(e.calls), slices.Max(e.calls))
	t.Logf("the largest error in position at the end of a cycle was %.3f m", e.worstMiss)
	e.finish()
}

// change returns, in turn, new radii, new nominals and the other mode.
func change(second int, random *rand.Rand) []rosparam.Parameter {
	between := func(least, most float64) float64 { return least + (most-least)*random.Float64() }
	switch second % 3 {
	case 0:
		return []rosparam.Parameter{parameter("theta_w", between(0.001, 0.02)), parameter("theta_v", between(0.01, 0.1))}
	case 1:
		return []rosparam.Parameter{
			parameter("model.process_noise_density", between(0.5, 2)), parameter("sensors.position.covariance", between(0.002, 0.01)),
		}
	}
	return []rosparam.Parameter{{Name: "mode", Value: rosparam.Of([]string{"steady_state", "time_varying"}[second/3%2])}}
}

func (e *endurance) startDriver() {
	e.driver = rostest.NewNode(e, testenv.Must(dds.Open(e.network))(e), ros.Options{Name: "driver"})
	e.velocity.plug(e.velocity.advertise(e.driver, ros.Reliable(deepQueue)))
}

// act does what falls in the given second of a cycle.
func (e *endurance) act(second int) {
	switch second {
	case velocityStops:
		e.velocity.plug(nil)
	case velocityLeaves:
		testenv.Check(e, e.driver.Close())
	case positionStops:
		e.position.plug(nil)
	case velocityBack:
		e.wantLevel("velocity", rosmsg.DiagnosticError)
		e.startDriver()
	case positionBack:
		e.wantLevel("position", rosmsg.DiagnosticError)
		e.position.plug(e.positionOut)
	case allWell:
		e.wantLevel("velocity", rosmsg.DiagnosticOK)
		e.wantLevel("position", rosmsg.DiagnosticOK)
	case cycle - 1:
		e.worstMiss = max(e.worstMiss, e.wantOnTrack())
		e.measureUsage()
	}
}

func (e *endurance) wantLevel(sensor string, level uint8) {
	if status := e.lastReport().status("sensor " + sensor); status.Level != level {
		e.Errorf("after %d s, want the level %d: %v", len(e.calls), level, status)
	}
}

func (e *endurance) measureUsage() {
	entries := func(folder string) float64 {
		return float64(len(testenv.Must(os.ReadDir(fmt.Sprintf("/proc/%d/%s", e.child.PID(), folder)))(e)))
	}
	last := e.lastReport()
	for name, value := range map[string]float64{
		"MiB": last.figure("filter", "memory_bytes") / (1 << 20), "goroutines": last.figure("filter", "goroutines"),
		"threads": entries("task"), "open files": entries("fd"),
	} {
		e.usage[name] = append(e.usage[name], value)
	}
}

// wantFlatUsage compares the second quarter of the run, by when every buffer has filled, with the last.
func (e *endurance) wantFlatUsage() {
	// Go starts a thread whenever all that it has are in calls to DDS, and keeps it.
	for name, slack := range map[string]float64{"MiB": 2, "goroutines": 0, "threads": 2, "open files": 0} {
		values := e.usage[name]
		quarter := len(values) / 4
		early, late := median(values[quarter:2*quarter]), median(values[len(values)-quarter:])
		e.Logf("%s: %.3g early and %.3g late; by cycle %.3g", name, early, late, values)
		if late > early+slack {
			e.Errorf("%s grew by more than %g", name, slack)
		}
	}
}

func (e *endurance) wantNothingLost(final report) {
	for _, s := range []*source{e.position, e.velocity} {
		final.wantCount(s.name, "received", s.total())
		final.wantCount(s.name, "fused", s.total())
		final.wantCount(s.name, "lost", 0)
		e.Logf("%s: %d sent, %d fused", s.name, s.total(), final.count(s.name, "fused"))
	}
	_, heard := e.heard()
	published := int(final.figure("filter", "published"))
	e.Logf("estimates: %d published, %d heard; %.0f of %.0f stages uncertified", published, heard,
		final.figure("solver", "uncertified_stages"), final.figure("solver", "stages"))
	if heard != published || published < e.position.total() {
		e.Errorf("want an estimate for each stamp, and all of them heard; the subscription counts %+v", e.estimates.Counts())
	}
}
