package estimator_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
)

func TestIntegersAndExponentsServeAsReals(t *testing.T) {
	file := strings.NewReplacer("density: 1.0", "density: 1", "covariance: 0.01", "covariance: [1, 0, 0.0, 1e-3]").Replace(tagFile)
	withNode(t, file, "theta_w:=1e-3", func(r *rig) {
		check(r, r.set("theta_v", rosparam.Of(2)))
		check(r, r.set("sensors.tag.covariance", rosparam.Value{Type: rosparam.IntegerArray, Integers: []int64{1, 2}}))
		r.walk(time.Second)
		if e := last(r, r.estimates); e.ThetaW != 1e-3 || e.ThetaV[0] != 2 {
			r.Errorf("the radii are %g and %g", e.ThetaW, e.ThetaV)
		}
	})
}

func TestAFileForAnotherNodeIsRefused(t *testing.T) {
	wantRefused(t, strings.Replace(tagFile, "drkf_node", "ekf_node", 1), "", "/drkf_node", "ekf_node")
}

func TestAFileWithoutRosParametersIsRefused(t *testing.T) {
	wantRefused(t, strings.Replace(tagFile, "  ros__parameters:\n", "", 1), "", "ros__parameters", "drkf_node")
}

func TestAMistypedKeyIsNamedWithItsLineAndTheNearestKey(t *testing.T) {
	wantRefused(t, tagFile+"    theta_vv: 1.0\n", "", "robot.yaml:14", "theta_vv", "theta_v")
}

func TestAnUnusedKeyIsNamedWithItsLine(t *testing.T) {
	withNode(t, tagFile+"    two_d_mode: true\n", "", func(r *rig) { r.wantLogged("robot.yaml:14: two_d_mode has no effect", 1) })
}

func TestABadMatrixIsRefusedWithItsKey(t *testing.T) {
	for matrix, reason := range map[string]string{"[1, 2, 3]": "4", "[1, 0.5, 0, 1]": "symmetric", "[1, 2, 2, 1]": "definite"} {
		wantRefused(t, strings.Replace(tagFile, "0.01", matrix, 1), "", "robot.yaml:13: sensors.tag.covariance", reason)
	}
}

func TestASensorThatCannotBeReadIsRefused(t *testing.T) {
	wantRefused(t, strings.Replace(tagFile, "        covariance: 0.01\n", "", 1), "", "sensors.tag.covariance")
	wantRefused(t, tagFile, "sensors.tag.type:=acme_msgs/msg/Tag", "acme_msgs/msg/Tag", "sensors.tag.fields")
	wantRefused(t, tagFile, "sensors.tag.topic:=a//b", "sensors.tag", "a//b")
}

func TestSteadyStateIsRefusedAtStartForAnUndetectableModel(t *testing.T) {
	wantRefused(t, tagFile, "mode:=steady_state sensors.tag.measures:=[x]", "not detectable", "y, vy")
}

func TestShippedExamplesStartWithoutWarnings(t *testing.T) {
	paths := must(filepath.Glob(testenv.Path("config/*.yaml")))(t)
	if len(paths) == 0 {
		t.Fatal("found no examples")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data := must(os.ReadFile(path))(t)
			check(t, rosparam.CheckStrict(path, data))
			withNode(t, string(data), "", func(r *rig) { r.wantLogged("WARN", 0) })
		})
	}
}

func TestLiveChangesCarryTheStateOver(t *testing.T) {
	withNode(t, tagFile, "", func(r *rig) {
		var before float64
		every(period, 6*time.Second, func(t float64) {
			switch t {
			case 2:
				before = last(r, r.estimates).WorstCaseMSE
				check(r, r.set("theta_v", rosparam.Of(0.5)))
			case 4:
				check(r, r.set("mode", rosparam.Of("steady_state")))
			}
			if r.fix(t, 0); t >= 2 {
				r.wantState("vx", 1, 0.02)
			}
		})
		r.wantEstimates(60, 60)
		if e := last(r, r.estimates); e.Mode != "steady_state" || e.ThetaV[0] != 0.5 || e.WorstCaseMSE <= before {
			r.Errorf("the mode is %s and theta_v %g; the worst-case error went from %g to %g", e.Mode, e.ThetaV, before, e.WorstCaseMSE)
		}
		r.wantCounts("solver", map[string]float64{"stages": 60, "off_design_stages": 0})
	})
}

func TestARefusedChangeGivesItsReasonAndKeepsTheDesign(t *testing.T) {
	for _, c := range []struct {
		file, rules, name string
		value             rosparam.Value
		reason            string
	}{
		{tagFile, "", "theta_w", rosparam.Of(-1.0), "negative"},
		{tagFile, "", "model.dt", rosparam.Of(0.2), "model.dt"},
		{tagFile, "", "sensors.tag.covariance", rosparam.Of([]float64{1, 2, 2, 1}), "definite"},
		{tagFile, "", "sensors.tag.covariance", rosparam.Value{}, "sensors.tag.covariance"},
		{tagFile, "sensors.tag.measures:=[x]", "mode", rosparam.Of("steady_state"), "not detectable"},
		{robotFile, "", "mode", rosparam.Of("steady_state"), "rigid_body"},
	} {
		withNode(t, c.file, c.rules, func(r *rig) {
			before := must(r.parameters.Get(rostest.Context(r), c.name))(r)
			err := r.set(c.name, c.value)
			if err == nil {
				r.Fatalf("%s was set to %s", c.name, c.value.YAML())
			}
			wantText(r, err.Error(), c.reason)
			if after := must(r.parameters.Get(rostest.Context(r), c.name))(r); !after.Equal(before) {
				r.Errorf("%s is now %s", c.name, after.YAML())
			}
			r.walk(time.Second)
			r.drive(time.Second)
			r.wantEstimates(10, 10)
			if e := last(r, r.estimates); e.Mode != "time_varying" || e.ThetaW != 0 {
				r.Errorf("the mode is %s and theta_w %g", e.Mode, e.ThetaW)
			}
		})
	}
}
