package fusion_test

import (
	"cmp"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

var clockSeeds = flag.Uint64("clocks", 150, "the number of random sets of clocks to try")

// epoch is the time of the first arrival.
const epoch = 1.7e9

// trio has three sensors of one position.
const trio = `
model: {type: constant_velocity, axes: [x], dt: 0.1, process_noise_density: 0.1}
sensors:
  a: {measures: [x], covariance: 0.01}
  b: {measures: [x], covariance: 0.01}
  c: {measures: [x], covariance: 0.01}`

// clocked returns what a sensor gives over [from, to) seconds of a body that moves at 1 m/s. clock turns a true time into its stamp.
func clocked(index int, from, to, period, delay float64, clock func(float64) int64) (measurements []sensor.Measurement) {
	for k := 0.0; from+k*period < to-1e-9; k++ {
		now := from + k*period
		measurements = append(measurements, sensor.Measurement{Sensor: index, Stamp: clock(now), Received: rightClock(now + delay), Values: []float64{now}})
	}
	return measurements
}

func rightClock(now float64) int64 { return at(epoch) + at(now) }

func offBy(offset float64) func(float64) int64 {
	return func(now float64) int64 { return rightClock(now) + at(offset) }
}

func byArrival(lists ...[]sensor.Measurement) []sensor.Measurement {
	all := slices.Concat(lists...)
	slices.SortStableFunc(all, func(a, b sensor.Measurement) int { return cmp.Compare(a.Received, b.Received) })
	return all
}

// wrongClock returns a clock that is off, drifts, steps, stops or is noise.
func wrongClock(rng *rand.Rand) func(float64) int64 {
	size := func() float64 { return math.Copysign(math.Pow(10, 9.2*math.Pow(rng.Float64(), 3)), rng.NormFloat64()) }
	offset, step, when, drift := size(), size(), 30*rng.Float64(), 0.3*rng.NormFloat64()
	return []func(float64) int64{
		offBy(offset),
		offBy(-epoch + 5),
		func(now float64) int64 { return rightClock(now * (1 + drift)) },
		func(now float64) int64 { return rightClock(now) + at(step)*int64(min(now/when, 1)) },
		func(now float64) int64 { return rightClock(now) + at(offset)*int64(1-min(math.Floor(now/when), 1)) },
		func(now float64) int64 { return rightClock(math.Mod(now, 1+when/2)) },
		func(now float64) int64 { return rightClock(min(now, when)) },
		func(now float64) int64 { return rightClock(now) + at(size()) },
	}[rng.IntN(8)]
}

// withDropouts removes a few stretches of up to 12 s.
func withDropouts(measurements []sensor.Measurement, rng *rand.Rand) []sensor.Measurement {
	for range rng.IntN(3) {
		from, length := 30*rng.Float64()-5, 12*rng.Float64()
		measurements = slices.DeleteFunc(measurements, func(m sensor.Measurement) bool {
			return m.Values[0] > from && m.Values[0] < from+length
		})
	}
	return measurements
}

func TestPunctualSensorIsNeverLockedOut(t *testing.T) {
	d := design(t, trio)
	for seed := range *clockSeeds {
		rng := rand.New(rand.NewPCG(seed, 11))
		period := func() float64 { return 0.05 * math.Pow(30, rng.Float64()) }
		punctual := withDropouts(clocked(0, rng.Float64(), 40, period(), 0.1*rng.Float64(), rightClock), rng)
		all := punctual
		for index := 1; index <= 1+rng.IntN(2); index++ {
			other := clocked(index, rng.Float64(), 30, period(), 3*math.Pow(rng.Float64(), 4), wrongClock(rng))
			all = byArrival(all, withDropouts(other, rng))
		}
		engine, err := fusion.New(d)
		if err != nil {
			t.Fatal(err)
		}
		b, heard, restarts := &bench{Engine: engine, t: t}, false, 0
		for _, m := range all {
			b.feed(m)
			if !heard && b.stats().Sensors[0].Fused > 0 {
				heard, restarts = true, b.stats().Restarts
			}
		}
		final, stats := b.final(), b.stats()
		got := stats.Sensors[0]
		// Its first measurement may have to wait for its second, and a dropout between the two outlasts the history.
		if got.Fused < len(punctual)-1 || got.Faults[fusion.Restamped] > 0 || stats.Restarts != restarts {
			t.Errorf("seed %d: of %d punctual measurements: %+v; %d restarts, of which %d before it began", seed, len(punctual), got, stats.Restarts, restarts)
		}
		if last := punctual[len(punctual)-1]; final.Stamp != last.Stamp {
			t.Errorf("seed %d: the last estimate is %g s from the last punctual stamp", seed, float64(final.Stamp-last.Stamp)/1e9)
		}
		for i, s := range stats.Sensors {
			if s.Fused+s.Dropped() != s.Received {
				t.Errorf("seed %d: sensor %d is not accounted for: %+v", seed, i, s)
			}
		}
	}
}

// wantOnTrack checks the last estimate against the body of clocked, and that nothing was lost on the way.
func (b *bench) wantOnTrack(tolerance float64) {
	b.t.Helper()
	final, stats := b.final(), b.stats()
	wantNear(b.t, "x", final.State[0], float64(final.Stamp-at(epoch))/1e9, tolerance)
	for i, s := range stats.Sensors {
		if s.Fused != s.Received || stats.Restarts != 0 {
			b.t.Errorf("sensor %d: %+v, with %d restarts", i, s, stats.Restarts)
		}
	}
}

func TestSensorOnAnotherClockIsFusedAtItsArrival(t *testing.T) {
	for name, clock := range map[string]func(float64) int64{
		"from its boot":   offBy(-epoch + 12),
		"slow":            offBy(-25),
		"on TAI":          offBy(37),
		"a little fast":   offBy(3),
		"at half speed":   func(now float64) int64 { return at(100 + now/2) },
		"set wrong at 5s": func(now float64) int64 { return rightClock(now) - at(600)*int64(min(now/5, 1)) },
	} {
		for order, from := range map[string]float64{"first": 0, "second": 2} {
			t.Run(name+", "+order, func(t *testing.T) {
				b := start(t, trio)
				b.feed(byArrival(clocked(0, 1, 20, 0.5, 0.01, rightClock), clocked(1, from, 30, 0.1, 0.01, clock))...)
				tolerance := 0.05
				if name == "at half speed" {
					tolerance = 2 // the lag of an offset that never settles
				}
				b.wantOnTrack(tolerance)
				b.wantFaults(0, fusion.Restamped, 0)
				if b.said("sensors.b.time_offset") == 0 {
					t.Errorf("notices: %q", b.notices)
				}
			})
		}
	}
}

func TestForeignSensorKeepsItsIntervalsUnderJitter(t *testing.T) {
	b, rng := start(t, trio), rand.New(rand.NewPCG(1, 1))
	foreign := clocked(1, 0.5, 20, 0.02, 0, offBy(-epoch))
	for i := range foreign {
		foreign[i].Received += at(0.018 * rng.Float64())
	}
	var last int64
	b.Accepted = func(m *sensor.Measurement) {
		if m.Sensor != 1 {
			return
		}
		if m.Values[0] > 2 {
			wantNear(t, "the interval", float64(m.Stamp-last)/1e9, 0.02, 0.005)
		}
		last = m.Stamp
	}
	b.feed(byArrival(clocked(0, 0, 20, 0.5, 0, rightClock), foreign)...)
	b.wantOnTrack(0.01)
}

func TestSensorWhoseClockIsSetRightIsTakenAtItsStampsAgain(t *testing.T) {
	b := start(t, trio)
	b.feed(byArrival(clocked(0, 0, 20, 0.5, 0, rightClock), clocked(1, 1, 10, 0.1, 0.3, offBy(-epoch)), clocked(1, 10, 20, 0.1, 0.3, rightClock))...)
	b.wantOnTrack(1e-3)
	b.wantFaults(1, fusion.Restamped, 90)
}

func TestSensorLaterThanTheHistoryGivesTheSameBits(t *testing.T) {
	prompt := clocked(0, 0, 30, 0.02, 0, rightClock)
	want := start(t, trio)
	want.feed(byArrival(prompt, clocked(1, 12.01, 25, 0.7, 0, rightClock))...)
	for _, delay := range []float64{1.5, 4, 9} {
		b := start(t, trio)
		b.feed(byArrival(prompt, clocked(1, 12.01, 25, 0.7, delay, rightClock))...)
		wantSame(t, b.final(), want.final())
		b.wantFaults(1, fusion.Delayed, 19)
	}
}

func TestBacklogIsNotTakenForAnotherClock(t *testing.T) {
	prompt, stalled := clocked(0, 0, 20, 0.1, 0, rightClock), clocked(1, 0, 20, 0.01, 0, rightClock)
	want, b := start(t, trio), start(t, trio)
	want.feed(byArrival(prompt, stalled)...)
	for i := 500; i < 800; i++ {
		stalled[i].Received = stalled[800].Received - int64(800-i)
	}
	b.feed(byArrival(prompt, stalled)...)
	wantSame(t, b.final(), want.final())
}

func TestFastSensorThatStaysSecondsBehindIsOnASlowClock(t *testing.T) {
	b := start(t, trio)
	b.feed(byArrival(clocked(0, 0, 20, 0.1, 0, rightClock), clocked(1, 5, 20, 0.02, 0, offBy(-3)))...)
	b.wantOnTrack(1e-3)
}

func TestStoppedClockGivesWayToTheArrivals(t *testing.T) {
	b := start(t, trio)
	b.feed(byArrival(clocked(0, 0, 10, 0.5, 0, rightClock), clocked(1, 0, 20, 0.1, 0, func(now float64) int64 { return rightClock(min(now, 5)) }))...)
	b.wantOnTrack(1e-3)
	if got := b.final().Stamp; got != rightClock(19.9) {
		t.Errorf("the last estimate is at %d", got)
	}
}

func TestBagThatLoopsRestartsDespiteASensorOnItsOwnClock(t *testing.T) {
	b := start(t, trio)
	pass := byArrival(clocked(0, 0, 20, 0.1, 0, rightClock), clocked(1, 0.05, 20, 0.1, 0, offBy(-epoch)))
	for k := range int64(2) {
		for _, m := range pass {
			m.Received += at(86400) + k*at(20) // played the next day, without use_sim_time
			b.feed(m)
		}
	}
	final, stats := b.final(), b.stats()
	wantNear(t, "x", final.State[0], 19.95, 0.01)
	if stats.Restarts != 1 || stats.Sensors[0].Fused != 400 {
		t.Errorf("totals: %+v", stats)
	}
}

// A long history allows for delays, and no delay puts a stamp in the future.
func TestFastClockIsFoundWhateverTheHistoryAndTheOthersDelay(t *testing.T) {
	for name, c := range map[string]struct {
		history     string
		delay, from float64
	}{
		"long history, fast one first":  {"10.0", 0.01, 0},
		"long history, fast one second": {"10.0", 0.01, 2},
		"late poses":                    {"1.0", 1.5, 0},
		"poses later than the lead":     {"1.0", 4, 0},
	} {
		t.Run(name, func(t *testing.T) {
			b := start(t, trio, "history_length:="+c.history)
			b.feed(byArrival(clocked(0, 1, 20, 0.5, c.delay, rightClock), clocked(1, c.from, 30, 0.1, 0.01, offBy(3)))...)
			b.wantOnTrack(0.05)
			b.wantFaults(0, fusion.Restamped, 0)
		})
	}
}

func TestLeadThatTheSensorsShareIsNoFastClock(t *testing.T) {
	b := start(t, trio, "history_length:=3.0")
	b.feed(byArrival(clocked(0, 1, 20, 0.5, 0.3, offBy(1.2)), clocked(1, 0, 20, 0.1, 0, offBy(1.2)))...)
	b.wantFaults(0, fusion.Restamped, 0)
	b.wantFaults(1, fusion.Restamped, 0)
	wantNear(t, "x", b.final().State[0], 19.9, 1e-3)
}

func TestFirstPunctualStampIsNotHeldBehindAWrongClock(t *testing.T) {
	for _, offset := range []float64{-90, 37} {
		b := start(t, trio)
		b.feed(byArrival(clocked(0, 1.05, 1.1, 1, 0.01, rightClock), clocked(1, 0, 2, 0.1, 0.01, offBy(offset)))...)
		b.wantOnTrack(0.05)
	}
}

func TestForeignSensorIsTakenToHaveTheDelayOfThePromptest(t *testing.T) {
	for _, c := range []struct{ others, own float64 }{{0.03, 0.03}, {0.8, 0.05}} {
		b := start(t, trio)
		b.feed(byArrival(clocked(0, 0, 20, 0.5, c.others, rightClock), clocked(1, 1, 20, 0.1, c.own, offBy(-90)))...)
		b.wantOnTrack(1e-3)
	}
}
