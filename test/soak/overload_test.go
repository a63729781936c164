//go:build soak

package soak

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

const (
	overload    = 10
	floodLength = 15 * time.Second
	// slowestCall is the longest that a parameter change may take under overload.
	slowestCall = 2 * time.Second
)

// costly returns a dense, stable model whose stages take milliseconds, with the sensors fast and slow on the default queues.
func costly() string {
	const states = 100
	random := rand.New(rand.NewPCG(4, 0))
	matrix := func(rows int, diagonal float64) string {
		values := make([]string, rows*states)
		for i := range values {
			value := random.NormFloat64() / 20
			if i/states == i%states {
				value += diagonal
			}
			values[i] = fmt.Sprintf("%.4f", value)
		}
		return "[" + strings.Join(values, ", ") + "]"
	}
	const sensor = "\n  %[1]s: {topic: %[1]s, type: geometry_msgs/msg/PointStamped, fields: [point.x, point.y], covariance: 0.0025, C: %s}"
	return "theta_w: 0.05\ntheta_v: 0.05\nmodel: {type: continuous, dt: 0.01, process_noise_density: 0.1, A: " + matrix(states, -1) + "}\nsensors:" +
		fmt.Sprintf(sensor, "fast", matrix(2, 1)) + fmt.Sprintf(sensor, "slow", matrix(2, 0))
}

// flood sends on two sensors, each message with a stamp of its own.
type flood struct {
	*rig
	fast, slow *source
	// Of each slowEvery messages, one is the slow sensor's.
	slowEvery, sent int
	newest          int64
	jitter          *rand.Rand
}

func newFlood(t *testing.T, slowEvery int, frequency string) *flood {
	domain := rostest.Domain(t)
	child := processtest.StartNode(t, domain.Environ(), "drkf_node", "--params-file", paramstest.File(t, costly()),
		"-p", "sensors.fast.reliability:=reliable", "-p", "sensors.slow.reliability:=reliable", "-p", "frequency:="+frequency)
	f := &flood{
		rig: watch(t, child, domain.Config()), fast: newSource(t, "fast", 5), slow: newSource(t, "slow", 6),
		slowEvery: slowEvery, jitter: rand.New(rand.NewPCG(7, 0)),
	}
	f.fast.plug(f.fast.advertise(f.peer, ros.Reliable(deepQueue)))
	f.slow.plug(f.slow.advertise(f.peer, ros.Reliable(deepQueue)))
	return f
}

func TestOverloadAtTenTimesCapacity(t *testing.T) {
	for _, c := range []struct {
		name      string
		slowEvery int
		spared    bool // whether the slow sensor must lose nothing
	}{
		{"equal rates", 2, false},
		{"both too fast", 5, false},
		{"a slow sensor beside the flood", 100, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := newFlood(t, c.slowEvery, "0.0")
			capacity := f.measureCapacity()
			after := f.overwhelm(capacity)
			if c.spared {
				after.wantCount("slow", "dropped", 0)
			}
			f.wantRecovery(capacity, after)
			f.finish()
		})
	}
}

// At a fixed rate the node takes its input in batches, and its timer must share the engine with all other work.
func TestOverloadAtAFixedOutputRate(t *testing.T) {
	const frequency, offered = 20, 4000
	f := newFlood(t, 2, fmt.Sprint(frequency, ".0"))
	stop := f.sendAt(offered, 2*floodLength)
	var calls []time.Duration
	for start := time.Now(); time.Since(start) < floodLength; f.nextReport() {
		calls = append(calls, f.nudgeRadius())
	}
	_, heard := f.heard()
	stop()
	rate := float64(heard) / floodLength.Seconds()
	f.Logf("%.1f estimates a second; %d changes, each with a report after it, took at most %v", rate, len(calls), slices.Max(calls))
	if rate < frequency/2 || len(calls) < int(floodLength/time.Second)/2 || slices.Max(calls) > slowestCall {
		f.Errorf("want half the estimates and reports, and each change within %v", slowestCall)
	}
	f.nextReport() // The node may still be reading.
	f.wantSheddingCounted(f.nextReport())
	f.finish()
}

// sendOn jitters the stamp, so that no stage repeats another.
func (f *flood) sendOn(s *source, stamp int64) {
	f.newest = max(stamp-f.jitter.Int64N(int64(50*time.Microsecond)), f.newest+1)
	f.sent++
	s.send(f.newest, rosmsg.Point{})
}

func (f *flood) sendAt(rate float64, limit time.Duration) (stop func()) {
	return pace(f, periodOf(rate), limit, func(stamp int64) {
		if f.sent%f.slowEvery == 0 {
			f.sendOn(f.slow, stamp)
		} else {
			f.sendOn(f.fast, stamp)
		}
	})
}

func periodOf(rate float64) time.Duration { return time.Duration(float64(time.Second) / rate) }

// drain waits for the estimate of the newest message, and returns a report that counts it.
func (f *flood) drain() report {
	rostest.Eventually(f, "the estimate of the newest message", func() bool {
		latest, _ := f.heard()
		return latest.Header.Stamp.Nanos() == f.newest
	})
	return f.nextReport()
}

// measureCapacity returns the messages a second that the node fuses from one sensor that sends far too many.
// It doubles the rate until then, since the cost of a stage depends on its length.
func (f *flood) measureCapacity() float64 {
	const length, highestRate = 2 * time.Second, 20_000
	for rate := 200.0; rate < highestRate; rate *= 2 {
		stop := pace(f, periodOf(rate), 2*length, func(stamp int64) { f.sendOn(f.fast, stamp) })
		_, before := f.heard()
		start := time.Now()
		time.Sleep(length)
		_, after := f.heard()
		capacity := float64(after-before) / time.Since(start).Seconds()
		if stop(); capacity < rate/(overload/2) {
			return capacity
		}
	}
	f.Fatal("the model is too cheap to overload this machine")
	return 0
}

// overwhelm floods the node while it changes a radius, and returns the report that follows.
func (f *flood) overwhelm(capacity float64) report {
	before, sentBefore := f.drain(), f.sent
	var calls, ages []time.Duration
	stop := f.sendAt(overload*capacity, 2*floodLength)
	start := time.Now()
	for time.Since(start) < floodLength {
		time.Sleep(time.Second)
		ages = append(ages, f.age())
		calls = append(calls, f.nudgeRadius())
	}
	stop()
	seconds := time.Since(start).Seconds()
	after := f.drain()

	fusedBy := func(s *source) int { return after.count(s.name, "fused") - before.count(s.name, "fused") }
	fused := fusedBy(f.fast) + fusedBy(f.slow)
	// A measurement that is fused out of stamp order replays the history, and gives no estimate.
	outOfOrder := fused - int(after.figure("filter", "published")-before.figure("filter", "published"))
	offered, rate := float64(f.sent-sentBefore)/seconds, float64(fused)/seconds
	f.Logf("capacity %.0f/s; offered %.0f/s; fused %.0f/s (%d fast, %d slow), of which %d out of order",
		capacity, offered, rate, fusedBy(f.fast), fusedBy(f.slow), outOfOrder)
	f.Logf("estimates were a median of %v old, and at most %v; changes took a median of %v, and at most %v",
		median(ages), slices.Max(ages), median(calls), slices.Max(calls))
	if offered < 0.99*overload*capacity {
		f.Error("the test could not send fast enough")
	}
	if outOfOrder > fused/100 || rate < capacity/2 {
		f.Error("want at least half the capacity, and at most 1% out of order")
	}
	if min(fusedBy(f.fast), fusedBy(f.slow)) < fused/20 {
		f.Error("a sensor was starved")
	}
	if slices.Max(calls) > slowestCall {
		f.Errorf("want each change within %v", slowestCall)
	}
	// Were the newest shed, a message would wait for a whole queue to be fused.
	if queue := time.Duration(100 / rate * float64(time.Second)); median(ages) > queue*3/4 {
		f.Errorf("the estimates are stale: a full queue takes %v", queue)
	}
	f.wantSheddingCounted(after)
	return after
}

func (f *flood) wantSheddingCounted(after report) {
	for _, s := range []*source{f.fast, f.slow} {
		after.wantCount(s.name, "received", s.total())
		after.wantCount(s.name, "dropped_overflow", s.total()-after.count(s.name, "fused"))
	}
	if status := after.status("sensor fast"); status.Level != rosmsg.DiagnosticWarn || !strings.Contains(status.Message, "overflow") {
		f.Errorf("the diagnostics do not tell of the overflow: %v", status)
	}
	f.child.Output.Wait(f, "it shed the oldest")
}

// wantRecovery checks that a load within the capacity loses nothing, and that the warnings clear.
func (f *flood) wantRecovery(capacity float64, flooded report) {
	stop := f.sendAt(capacity/4, 2*rostest.Patience)
	f.waitUntilHealthy()
	if age := f.age(); age > fresh {
		f.Errorf("after the flood, the latest estimate is %v old", age)
	}
	stop()
	final := f.drain()
	for _, s := range []*source{f.fast, f.slow} {
		final.wantCount(s.name, "fused", s.total()-flooded.count(s.name, "dropped"))
	}
}
