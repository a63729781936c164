package ros_test

import (
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// simulator returns a function that publishes a time on /clock.
func simulator(t *testing.T, w *rostest.Network) func(time.Duration) {
	pub := testenv.Must(join(t, w, "simulator", "").NewPublisher("/clock", &rosmsg.Clock{}, ros.BestEffort(1)))(t)
	return func(now time.Duration) {
		testenv.Check(t, pub.Publish(&rosmsg.Clock{Clock: rosmsg.TimeOf(int64(now))}))
	}
}

func ticked(ticker *ros.Ticker) bool {
	synctest.Wait()
	select {
	case <-ticker.C:
		return true
	default:
		return false
	}
}

func TestAClockThatStartsLateAndThenStops(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, publish := join(t, w, "n", "-p use_sim_time:=true"), simulator(t, w)
		time.Sleep(15 * time.Second)
		n.WantLogged(t, "nothing has come on /clock", 2)
		if now, status := n.Clock().Now(), n.Clock().Status(); now != 0 || status != (ros.ClockStatus{Simulated: true, Silent: true}) {
			t.Errorf("with no /clock the time is %d and the status %+v", now, status)
		}

		for i := range 101 {
			publish(time.Duration(i) * time.Second)
			time.Sleep(25 * time.Millisecond)
		}
		if now, status := n.Clock().Now(), n.Clock().Status(); now != 100e9 || !status.Started || status.Silent || math.Abs(status.Rate-40) > 1e-9 {
			t.Errorf("with /clock at 40 Hz the time is %d and the status %+v", now, status)
		}

		time.Sleep(10 * time.Second)
		n.WantLogged(t, "/clock has been silent", 1)
		if status := n.Clock().Status(); !status.Silent || status.Rate != 0 || status.Jumps != 0 {
			t.Errorf("after /clock stopped the status is %+v", status)
		}
	})
}

func TestTickerFollowsSimulatedTimeAcrossALoop(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, publish := join(t, w, "n", "-p use_sim_time:=true"), simulator(t, w)
		ticker := n.Clock().NewTicker(10 * time.Second)
		if time.Sleep(time.Minute); ticked(ticker) {
			t.Error("it ticked on wall time")
		}
		var ticks []time.Duration
		for _, now := range []time.Duration{100, 107, 114, 114, 119, 120, 175, 179, 180, 50, 59, 60} {
			if publish(now * time.Second); ticked(ticker) {
				ticks = append(ticks, now)
			}
		}
		if want := []time.Duration{100, 114, 120, 175, 180, 50, 60}; !slices.Equal(ticks, want) {
			t.Errorf("it ticked at %d, want %d", ticks, want)
		}
		if jumps := n.Clock().Status().Jumps; jumps != 1 {
			t.Errorf("%d jumps, want 1", jumps)
		}
	})
}

func TestUseSimTimeChangesLive(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, publish := join(t, w, "n", ""), simulator(t, w)
		testenv.Check(t, n.ServeParameters(nil))
		remote, ticker := testenv.Must(n.RemoteParameters("/n"))(t), n.Clock().NewTicker(time.Second)
		for i, simulated := range []bool{false, true, false} {
			testenv.Check(t, remote.Set(t.Context(), rosparam.Parameter{Name: "use_sim_time", Value: rosparam.Of(simulated)}))
			publish(42)
			ticked(ticker)
			time.Sleep(time.Second)
			want := time.Now().UnixNano()
			if simulated {
				want = 42
			}
			if now, status := n.Clock().Now(), n.Clock().Status(); now != want || status.Jumps != uint64(i) || ticked(ticker) == simulated {
				t.Errorf("step %d: the time is %d and the status %+v", i, now, status)
			}
		}
		ticker.Stop()
		if time.Sleep(time.Minute); ticked(ticker) {
			t.Error("a stopped ticker ticked")
		}
	})
}

func TestEveryFollowsTheSourceOfTimeUntilTheNodeCloses(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, publish := join(t, w, "n", ""), simulator(t, w)
		testenv.Check(t, n.ServeParameters(nil))
		var calls atomic.Int64
		n.Clock().Every(time.Second, func() { calls.Add(1) })
		wantCalls := func(after time.Duration, want int64) {
			t.Helper()
			time.Sleep(after)
			if got := calls.Swap(0); got != want {
				t.Errorf("%d calls, want %d", got, want)
			}
		}
		wantCalls(3500*time.Millisecond, 3)
		remote := testenv.Must(n.RemoteParameters("/n"))(t)
		testenv.Check(t, remote.Set(t.Context(), rosparam.Parameter{Name: "use_sim_time", Value: rosparam.Of(true)}))
		publish(time.Hour)
		wantCalls(time.Minute, 1)
		testenv.Check(t, n.Close())
		wantCalls(time.Minute, 0)
	})
}
