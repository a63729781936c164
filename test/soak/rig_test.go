//go:build soak

package soak

import (
	"context"
	"flag"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
	"github.com/drkf-ros/drkf/msgs"
)

var share = flag.Float64("share", 1, "the share of the ten minutes and of the ten million steps to run")

func TestMain(m *testing.M) { processtest.Main(m) }

// deepQueue is the depth of the test's own endpoints, so that any loss is the node's.
const deepQueue = 10_000

// rig is a drkf_node process, and a peer that watches all that it publishes.
type rig struct {
	*testing.T
	child      *processtest.Child
	peer       *ros.Node
	parameters *ros.RemoteParameters
	reports    *rostest.Inbox[rosmsg.DiagnosticArray]
	estimates  *ros.Subscription
	nudges     int

	mu     sync.Mutex
	latest msgs.StateEstimate
	count  int
	flaw   error // the first one in an estimate
}

// watch joins the node's network, and returns once the node is known to have found the peer.
func watch(t *testing.T, child *processtest.Child, network transport.Config) *rig {
	r := &rig{T: t, child: child}
	r.peer = rostest.NewNode(t, testenv.Must(dds.Open(network))(t), ros.Options{Name: "peer"})
	rostest.Spin(t, r.peer)
	r.reports = rostest.Collect[rosmsg.DiagnosticArray](t, r.peer, "/diagnostics", ros.Reliable(deepQueue))
	r.estimates = testenv.Must(r.peer.Subscribe("/drkf_node/estimate", r.latest.TypeName(), ros.Reliable(deepQueue), r.inspect))(t)
	r.parameters = testenv.Must(r.peer.RemoteParameters("/drkf_node"))(t)
	testenv.Must(r.parameters.Get(rostest.Context(t), "mode"))(t)
	r.nextReport()
	return r
}

func (r *rig) inspect(m ros.Message) {
	var e msgs.StateEstimate
	err := e.UnmarshalBinary(m.Data)
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case err != nil:
	case !finite(e.State) || !finite(e.Covariance) || !finite([]float64{e.WorstCaseMSE, e.Gap}):
		err = fmt.Errorf("an estimate is not finite: %v", e)
	case e.Header.Stamp.Nanos() <= r.latest.Header.Stamp.Nanos():
		err = fmt.Errorf("an estimate stamped %v follows one stamped %v", e.Header.Stamp, r.latest.Header.Stamp)
	}
	if r.latest, r.count = e, r.count+1; r.flaw == nil {
		r.flaw = err
	}
}

func finite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

// heard returns the latest estimate, and how many have come.
func (r *rig) heard() (msgs.StateEstimate, int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.latest, r.count
}

// age returns that of the latest estimate's stamp.
func (r *rig) age() time.Duration {
	latest, _ := r.heard()
	return time.Since(time.Unix(0, latest.Header.Stamp.Nanos()))
}

// fresh is the greatest age of an estimate from a node that keeps up.
const fresh = 500 * time.Millisecond

// wantOnTrack checks that the latest estimate is fresh and near the circling body, and returns its error.
func (r *rig) wantOnTrack() float64 {
	r.Helper()
	latest, _ := r.heard()
	distance := miss(latest.Header.Stamp.Nanos(), latest.State)
	if age := r.age(); age > fresh || distance > onTrack {
		r.Errorf("the latest estimate is %v old, and %.3g m from the truth", age, distance)
	}
	return distance
}

// set changes parameters, and returns how long the call took.
func (r *rig) set(changes ...rosparam.Parameter) time.Duration {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.Context(), rostest.Patience)
	defer cancel()
	start := time.Now()
	testenv.Check(r, r.parameters.Set(ctx, changes...))
	return time.Since(start)
}

// nudgeRadius sets theta_v to a value near 0.05 that it has not had, so that the node solves a design.
func (r *rig) nudgeRadius() time.Duration {
	r.Helper()
	r.nudges++
	return r.set(parameter("theta_v", 0.05+float64(r.nudges)*1e-4))
}

func parameter(name string, value float64) rosparam.Parameter {
	return rosparam.Parameter{Name: name, Value: rosparam.Of(value)}
}

// finish checks that the filter never started again or published a flaw, and that the process ends cleanly.
func (r *rig) finish() {
	r.Helper()
	if restarts := r.nextReport().figure("filter", "restarts"); restarts != 0 {
		r.Errorf("the filter restarted %g times", restarts)
	}
	testenv.Check(r, r.child.Stop(syscall.SIGINT))
	r.mu.Lock()
	defer r.mu.Unlock()
	testenv.Check(r, r.flaw)
}

// report is one message on /diagnostics.
type report struct {
	t testing.TB
	*rosmsg.DiagnosticArray
}

func (r *rig) lastReport() report {
	all := r.reports.Messages()
	return report{r, all[len(all)-1]}
}

// nextReport waits for one that was made after the call.
func (r *rig) nextReport() report {
	r.Helper()
	called := time.Now().UnixNano()
	for {
		r.reports.Wait(r, len(r.reports.Messages())+1)
		if last := r.lastReport(); last.Header.Stamp.Nanos() > called {
			return last
		}
	}
}

func (r report) status(part string) rosmsg.DiagnosticStatus {
	r.t.Helper()
	i := slices.IndexFunc(r.Status, func(s rosmsg.DiagnosticStatus) bool { return strings.HasSuffix(s.Name, ": "+part) })
	if i < 0 {
		r.t.Fatalf("the diagnostics have no status %q: %v", part, r.Status)
	}
	return r.Status[i]
}

func (r report) figure(part, key string) float64 {
	r.t.Helper()
	values := r.status(part).Values
	i := slices.IndexFunc(values, func(v rosmsg.KeyValue) bool { return v.Key == key })
	if i < 0 {
		r.t.Fatalf("the status %q has no key %q: %v", part, key, values)
	}
	return testenv.Must(strconv.ParseFloat(values[i].Value, 64))(r.t)
}

// count returns one of a sensor's totals.
func (r report) count(sensor, key string) int {
	r.t.Helper()
	return int(r.figure("sensor "+sensor, key))
}

func (r report) wantCount(sensor, key string, want int) {
	r.t.Helper()
	if got := r.count(sensor, key); got != want {
		r.t.Errorf("sensor %s: %s is %d, want %d: %v", sensor, key, got, want, r.status("sensor "+sensor))
	}
}

// waitUntilHealthy returns once every status is OK.
func (r *rig) waitUntilHealthy() {
	r.Helper()
	for deadline := time.Now().Add(rostest.Patience); ; {
		all := r.nextReport().Status
		i := slices.IndexFunc(all, func(s rosmsg.DiagnosticStatus) bool { return s.Level != rosmsg.DiagnosticOK })
		if i < 0 {
			return
		}
		if time.Now().After(deadline) {
			r.Fatalf("after %v the diagnostics still say: %v", rostest.Patience, all[i])
		}
	}
}

func median[T time.Duration | float64](values []T) T {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
