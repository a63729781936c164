package scenarios

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/timeline"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sample is what a filter believes at one time, from the messages that have arrived by then.
type sample struct {
	// stamp is the time that it describes.
	time, stamp int64
	position    r3.Vec
	yaw         float64
}

// tick is the period of the samples, which is ekf_node's by default.
const tick = int64(1e9) / 30

// run feeds a scenario to the intake and engine that the node has.
func (s *scenario) run(t *testing.T, overrides ...string) (samples []sample) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "ekf.yaml")
	check(t, os.WriteFile(path, []byte(s.file()), 0o600))
	loaded, err := paramfile.ForCommand(path, "", overrides)
	check(t, err)
	design, err := fusion.NewDesign(t.Context(), loaded.Config, sdp.Auto, nil)
	check(t, err)
	engine, err := fusion.New(design)
	check(t, err)
	intake, sensors := ingest.New(engine), map[string]*ingest.Sensor{}
	for i := range loaded.Config.Sensors {
		sensors["/"+loaded.Config.Sensors[i].Name], err = intake.OpenSensor(i, "")
		check(t, err)
	}

	var data []byte
	var received, offset int64 // As in the node, offset takes the present to the stamps' clock.
	now := epoch + tick
	for _, e := range s.events {
		for ; now < e.received; now += tick {
			fresh := false
			for engine.Next() != nil {
				fresh = true
			}
			estimate := engine.Latest()
			if estimate == nil {
				continue
			}
			if fresh {
				offset = 0
				if !timeline.SameClock(estimate.Stamp - now) {
					offset = estimate.Stamp - received
				}
			}
			if output := &loaded.Config.Output; output.PredictToNow || !fresh && now+offset-estimate.Stamp >= int64(output.SensorTimeout) {
				estimate = engine.Predict(now + offset)
			}
			if estimate == nil {
				continue
			}
			samples = append(samples, sample{now, estimate.Stamp, spatial.Vec(estimate.State), estimate.State[rigid.Yaw]})
		}
		data, received = rosmsg.Marshal(data[:0], e.message), e.received
		if e.topic == staticTopic {
			check(t, intake.Transforms(data, true))
		} else {
			sensors[e.topic].Message(data, e.received)
		}
	}
	return samples
}

// score is a filter's root mean squared error, in metres and radians.
type score struct{ position, yaw float64 }

// settling is the time that a filter has to give its first estimate. After it, one with none counts as being at the origin.
const settling = 0.2

// score judges each sample against the truth at its stamp, or at its time where the stamp is over a second from that.
func (s *scenario) score(samples []sample) score {
	var sum score
	var latest sample
	var count float64
	for now := epoch + nanos(settling); now < epoch+nanos(duration-settling); now += tick {
		for len(samples) > 0 && samples[0].time <= now {
			latest, samples = samples[0], samples[1:]
		}
		at := latest.stamp
		if max(at-now, now-at) > nanos(1) {
			at = now
		}
		truth := s.truth.at(float64(at-epoch) / 1e9).pose
		_, _, yaw := truth.Rotation.Euler()
		turn := spatial.Wrap(latest.yaw - yaw)
		sum.position += r3.Norm2(r3.Sub(latest.position, truth.Position))
		sum.yaw += turn * turn
		count++
	}
	return score{math.Sqrt(sum.position / count), math.Sqrt(sum.yaw / count)}
}
