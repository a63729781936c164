package replay_test

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// caseReplay is the outcome of one of the bags in testdata/cases.
type caseReplay struct {
	*replay.Summary
	t       *testing.T
	notices []string
}

// replayCase calls each, unless it is nil, for every estimate.
func replayCase(t *testing.T, name string, each func(*fusion.Estimate), overrides ...string) *caseReplay {
	t.Helper()
	folder := testenv.Path("testdata/cases/" + name)
	loaded, err := paramfile.ForCommand(filepath.Join(folder, "robot.yaml"), "", overrides)
	check(t, err)
	design, err := fusion.NewDesign(t.Context(), loaded.Config, sdp.Auto, nil)
	check(t, err)
	engine, err := fusion.New(design)
	check(t, err)
	c := &caseReplay{t: t}
	recording := replay.Recording{Bag: filepath.Join(folder, "in.db3"), Node: "/filter", Warn: func(text string) { t.Log(text) }}
	tally := recording.NewTally(engine, nil, func(n fusion.Notice) { c.notices = append(c.notices, n.Text) })
	check(t, recording.Run(t.Context(), engine, func(e *fusion.Estimate) error {
		if each != nil {
			each(e)
		}
		tally.Add(e)
		return nil
	}))
	c.Summary, err = tally.Summary()
	check(t, err)
	return c
}

func (c *caseReplay) wantEnd(x, y, within float64) {
	c.t.Helper()
	if miss := math.Hypot(c.FinalState["x"]-x, c.FinalState["y"]-y); !(miss <= within) {
		c.t.Errorf("it ends %.3g m from (%v, %v): %v", miss, x, y, c.Summary)
	}
}

func (c *caseReplay) wantAllFused() {
	c.t.Helper()
	if c.Dropped != 0 || c.Restarts != 0 {
		c.t.Errorf("with %d restarts: %v", c.Restarts, c.Summary)
	}
}

// wantSaid returns what follows the text in the last notice that has it.
func (c *caseReplay) wantSaid(text string) (rest string) {
	c.t.Helper()
	said := false
	for _, notice := range c.notices {
		if _, after, found := strings.Cut(notice, text); found {
			rest, said = after, true
		}
	}
	if !said {
		c.t.Fatalf("none of %d notices says %q", len(c.notices), text)
	}
	return rest
}

func TestLostFirstPoseHasNoEffect(t *testing.T) {
	// ekf_node's filter core, with one step for each measurement, cuts the corners of the true arc.
	replayCase(t, "lost-first-pose", nil, "model.longest_step:=0.2").wantEnd(4.69, 3.14, 0.03)
	c := replayCase(t, "lost-first-pose", nil)
	c.wantEnd(5*math.Sin(1.2), 5*(1-math.Cos(1.2)), 0.03)
	if yaw := c.FinalState["yaw"]; math.Abs(yaw-1.2) > 0.01 {
		t.Errorf("yaw is %v", yaw)
	}
}

func TestMultipathStaysOutsideTheRejectionThreshold(t *testing.T) {
	var furthest float64
	replayCase(t, "multipath", func(e *fusion.Estimate) { furthest = max(furthest, math.Abs(e.State[rigid.Y])) })
	if furthest > 0.01 {
		t.Errorf("y reaches %v", furthest)
	}
}

func TestMultipathThatIsAdoptedIsNotPublishedAsCertain(t *testing.T) {
	var furthest, deviations float64
	c := replayCase(t, "multipath", func(e *fusion.Estimate) {
		y := math.Abs(e.State[rigid.Y])
		furthest, deviations = max(furthest, y), max(deviations, y/math.Sqrt(e.Covariance[rigid.Y*(rigid.States+1)]))
	}, "sensors.pose0.outlier_recovery:=3.0")
	if c.wantSaid("taking the sensor to be right"); furthest < 29 || deviations > 2 {
		t.Errorf("y reaches %.3g m, and %.3g of its deviations", furthest, deviations)
	}
}

func TestSlowClockDoesNotTakeOver(t *testing.T) {
	c := replayCase(t, "slow-clock", nil)
	c.wantAllFused()
	if punctual := c.Sensors["punctual"]; punctual.Fused != 194 || len(punctual.Faults) != 0 {
		t.Errorf("the punctual sensor has %+v", punctual)
	}
	c.wantSaid("sensor slow: its stamps are on another clock")
}

func TestLatePosesAreFusedInOrder(t *testing.T) {
	c := replayCase(t, "late-pose", nil)
	c.wantAllFused()
	c.wantEnd(1.41, 19.90, 0.75)
	c.wantSaid("sensor pose0: fused a measurement in stamp order")
	if longer := replayCase(t, "late-pose", nil, "history_length:=2.0"); fmt.Sprint(longer.FinalState) != fmt.Sprint(c.FinalState) || len(longer.notices) > 0 {
		t.Errorf("a longer history gives %v and the notices %q, against %v", longer.FinalState, longer.notices, c.FinalState)
	}
}

func TestBootClockIsFusedAtItsArrivalAndItsAdviceWorks(t *testing.T) {
	c := replayCase(t, "boot-clock", nil)
	c.wantAllFused()
	c.wantEnd(0.71, 9.95, 0.5)
	offset := c.wantSaid("sensors.imu0.time_offset to ")

	mended := replayCase(t, "boot-clock", nil, "sensors.imu0.time_offset:="+offset)
	mended.wantAllFused()
	mended.wantEnd(0.71, 9.95, 0.5)
	if len(mended.notices) > 0 {
		t.Errorf("with the offset it says %q", mended.notices[0])
	}
}

func TestTwoMarkersInOneImageAreBothFused(t *testing.T) {
	var last float64
	c := replayCase(t, "same-stamp", func(e *fusion.Estimate) { last = e.State[rigid.X] })
	c.wantAllFused()
	if x := c.FinalState["x"]; math.Abs(x-2) > 0.01 || last != x {
		t.Errorf("x is %v, and %v in the last estimate", x, last)
	}
}
