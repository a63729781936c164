package fusion_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

func TestOneBadStampChangesNothing(t *testing.T) {
	clean := start(t, walk)
	clean.steady(0, 1000, 1004, 1)
	for stamp, fault := range map[int64]fusion.Fault{
		0: fusion.Late, at(990): fusion.Late, math.MinInt64: fusion.Late,
		at(1005): fusion.Future, at(4e9): fusion.Future, math.MaxInt64: fusion.Future,
	} {
		b := start(t, walk)
		b.steady(0, 1000, 1002, 1)
		b.feed(sensor.Measurement{Stamp: stamp, Values: []float64{50}})
		b.steady(0, 1002, 1004, 1)
		if len(b.estimates) != 40 {
			t.Errorf("stamp %d left %d estimates of 40", stamp, len(b.estimates))
		}
		wantSame(t, b.final(), clean.final())
		b.wantFaults(0, fault, 1)
	}
}

// With no times of arrival, nothing can say when its measurements were true.
func TestSensorOnAnotherClockIsDroppedWithoutArrivals(t *testing.T) {
	for offset, fault := range map[float64]fusion.Fault{-900: fusion.Late, -20: fusion.Late, 5: fusion.Future, 1e6: fusion.Future} {
		b := start(t, tracker)
		for k := range 2000 { // The bad sensor is much the faster.
			now := 1000 + float64(k)/200
			if k%100 == 0 {
				b.give(0, now, 1)
			}
			if k > 100 {
				b.give(1, now+offset, 9)
			}
		}
		wantNear(t, "the speed", b.Latest().State[1], 0, 1e-6)
		if s := b.stats(); s.Restarts != 0 || s.Sensors[0].Fused != 20 || s.Sensors[1].Faults[fault] < 1700 {
			t.Errorf("offset %v: %+v", offset, s)
		}
	}
}

func TestLoopingBagResetsOnceAndLosesNothing(t *testing.T) {
	pass := func(b *bench) {
		for k := range 50 {
			b.give(0, 100+float64(k)/10, float64(k))
			if k%10 == 0 {
				b.give(1, 100.05+float64(k)/10, 10)
			}
		}
	}
	once, twice := start(t, tracker), start(t, tracker)
	pass(once)
	pass(twice)
	pass(twice)
	wantSame(t, twice.final(), once.final())
	if s := twice.stats(); s.Restarts != 1 || twice.said("jumped back") != 1 || s.Sensors[0].Fused != 100 || len(twice.estimates) != 2*len(once.estimates) {
		t.Errorf("got %d estimates, totals %+v and notices %q", len(twice.estimates), s, twice.notices)
	}
}

func TestWildFirstStampIsOutvoted(t *testing.T) {
	for _, first := range []float64{0, 3e9} {
		b := start(t, walk)
		b.give(0, first, 50)
		b.steady(0, 1.7e9, 1.7e9+2, 1)
		wantNear(t, "the state", b.final().State[0], 1, 1e-6)
		if len(b.estimates) != 21 {
			t.Errorf("after a first stamp of %v there are %d estimates, want 21", first, len(b.estimates))
		}
	}
}

func TestGapsAreBridged(t *testing.T) {
	for name, stamps := range map[string][]float64{
		"an outage":             {0, 0.1, 0.2, 30, 30.1, 30.2},
		"an outage at the end":  {0, 0.1, 0.2, 30},
		"a slow log":            {0, 200, 400, 600, 800},
		"a step of the clock":   {0, 0.1, 1.7e9, 1.7e9 + 0.1, 1.7e9 + 0.2},
		"two outages in a row":  {0, 0.1, 5, 9, 9.1},
		"a sensor that hurries": {0, 20, 40, 40.1, 40.2},
	} {
		b := start(t, walk)
		for _, stamp := range stamps {
			b.give(0, stamp, 1)
		}
		if b.final(); len(b.estimates) != len(stamps) || b.Restarts() != 0 {
			t.Errorf("%s: %d estimates of %d; notices: %q", name, len(b.estimates), len(stamps), b.notices)
		}
	}
}

func TestGapThatTheArrivalsConfirmIsNotHeld(t *testing.T) {
	b := start(t, walk)
	for _, now := range []float64{1, 1.1, 50} {
		b.feed(sensor.Measurement{Stamp: at(now), Received: at(now + 1000), Values: []float64{1}})
	}
	if len(b.estimates) != 3 {
		t.Errorf("got %d estimates, want 3", len(b.estimates))
	}
}

// Whatever the stamps, every measurement is accounted for and every estimate is finite.
func TestRandomStampsAreAllAccountedFor(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 3))
		b, now := start(t, tracker), 1000.0
		for range 300 {
			now += 0.1 * rng.Float64()
			jump := math.Pow(10, 6*rng.Float64()-1) * rng.NormFloat64()
			switch stamp := now; rng.IntN(25) {
			case 0:
				now += jump
			case 1:
				b.give(rng.IntN(2), stamp+jump, rng.NormFloat64())
			default:
				b.give(rng.IntN(2), stamp, rng.NormFloat64())
			}
		}
		b.final()
		for i, s := range b.stats().Sensors {
			if s.Fused+s.Dropped() != s.Received {
				t.Fatalf("seed %d, sensor %d: %+v", seed, i, s)
			}
		}
		backwards := 0
		for i, e := range b.estimates {
			if !sensor.Usable(e.State[0]+e.State[1]) || !(e.Covariance[0] > 0) {
				t.Fatalf("seed %d: estimate %+v", seed, e)
			}
			if i > 0 && e.Stamp <= b.estimates[i-1].Stamp {
				backwards++
			}
		}
		if backwards > b.Restarts() {
			t.Fatalf("seed %d: stamps went back %d times in %d restarts", seed, backwards, b.Restarts())
		}
	}
}

// Which sensor is dropped must not depend on which one starts first.
func TestPromptSensorIsNotBlamedForASlowOnesDelay(t *testing.T) {
	for _, promptFrom := range []int{0, 250} {
		b := start(t, tracker)
		for k := range 1000 {
			now := 1000 + float64(k)/100
			if k%50 == 25 {
				b.feed(sensor.Measurement{Sensor: 0, Stamp: at(now - 2), Received: at(now), Values: []float64{0}})
			}
			if k >= promptFrom {
				b.feed(sensor.Measurement{Sensor: 1, Stamp: at(now - 0.001), Received: at(now), Values: []float64{0}})
			}
		}
		b.final()
		b.wantFaults(1, fusion.Future, 0)
		b.wantFaults(1, fusion.Restamped, 0)
		b.wantFaults(0, fusion.Late, 0)
		if late := b.stats().Sensors[0].Faults[fusion.Delayed]; late < 15 || b.said("history_length") != late {
			t.Errorf("%d measurements are late; notices: %q", late, b.notices)
		}
	}
}

func TestKnownInputThatCannotBeUsedIsReported(t *testing.T) {
	for _, c := range []struct {
		from    float64
		count   int
		warning string
	}{{10001, 10, ""}, {0, 10, "one clock"}, {1e9, 10, "one clock"}, {10001, 70000, "count as zero"}} {
		b := start(t, tracker)
		b.steady(0, 10000, 10001, 0)
		for k := range c.count {
			if err := b.AddInput(at(c.from)+int64(k), []float64{1}); err != nil {
				t.Fatal(err)
			}
		}
		b.steady(0, 10001, 10002, 0)
		if want := min(len(c.warning), 1); len(b.notices) != want || b.said(c.warning) != want {
			t.Errorf("%d inputs from %v s give the notices %q", c.count, c.from, b.notices)
		}
	}
}

func TestMeasurementFromBeforeACommandIsLate(t *testing.T) {
	b := start(t, tracker)
	b.steady(0, 0, 1, 0)
	b.Hold()
	b.give(1, 0.9, 0)
	b.give(0, 0.9, 1)
	b.wantFaults(1, fusion.Late, 1)
	b.wantFaults(0, fusion.Late, 1)
}

// Sensor 1 stamps 37 s ahead, as one on TAI does, and reports while the good one pauses or has yet to start.
func TestASensorAheadOfItsArrivalsDoesNotLockOutAPunctualOne(t *testing.T) {
	for name, aheadFrom := range map[string]int{"in a pause": 250, "from the start": 0} {
		b := start(t, tracker)
		for k := range 1000 {
			now := 1000 + float64(k)/50
			if pauses := k >= aheadFrom && k < aheadFrom+100; k%10 == 0 && !pauses {
				b.feed(sensor.Measurement{Stamp: at(now), Received: at(now), Values: []float64{1}})
			}
			if k >= aheadFrom && k < 500 {
				b.feed(sensor.Measurement{Sensor: 1, Stamp: at(now + 37), Received: at(now), Values: []float64{0}})
			}
		}
		if stats := b.stats(); b.Latest().Stamp != at(1019.8) || stats.Restarts != 0 || stats.Sensors[0].Fused != 90 {
			t.Errorf("%s: the estimate is at %d, with the totals %+v", name, b.Latest().Stamp, stats)
		}
	}
}

func TestResetKeepsAnInputThatStillHolds(t *testing.T) {
	for timeout, speed := range map[string]float64{"0.0": 2, "0.5": 0} {
		b := start(t, tracker, "control.topic:=u", "control.timeout:="+timeout)
		if err := b.AddInput(0, []float64{1}); err != nil {
			t.Fatal(err)
		}
		b.steady(0, 0, 1, 0)
		b.Reset()
		b.give(0, 1, 0)
		b.final()
		wantNear(t, "the speed with a timeout of "+timeout, b.Predict(at(3)).State[1], speed, 1e-9)
	}
}
