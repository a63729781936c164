package paramfile

import (
	"regexp"
	"strings"
	"testing"

	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

func TestRewriteOurFile(t *testing.T) {
	before := strings.Replace(tracker, "25e-4", "[1.0, 0.0,  # east\n                     0.0, 1.0]", 1)
	got, err := Rewrite("robot.yaml", []byte(before), "", []rp.Parameter{
		{Name: "theta_w", Value: rp.Of(1.0)},
		{Name: "sensors.uwb.covariance", Value: rp.Of([]float64{2, 3})},
		{Name: "sensors.uwb.outliers", Value: rp.Of("huber")},
	})
	if err != nil {
		t.Fatal(err)
	}
	want := strings.NewReplacer("0.05", "1.0", "[1.0,", "[2.0,", "1.0]", "3.0]", " y]", ` "y"]`).Replace(before)
	wantEqual(t, string(got), want+"        outliers: \"huber\"\n")
}

func TestRewriteRefusesWhatWouldNotLoad(t *testing.T) {
	_, err := Rewrite("robot.yaml", []byte(tracker), "", []rp.Parameter{{Name: "theta_w", Value: rp.Of(-1.0)}})
	wantError(t, err, "with the new values, robot.yaml:3: theta_w")
	_, err = Rewrite("robot.yaml", []byte(ekf), "", []rp.Parameter{{Name: "theta", Value: rp.Of(1.0)}})
	wantError(t, err, "theta is not a parameter of /ekf")
}

func TestRewriteEKFFile(t *testing.T) {
	checkRewrite(t, ekf, "")
	got := checkRewrite(t, ekf+"    process_noise_covariance: ["+strings.Repeat("0.0, ", 224)+"0.0] # theirs\n", "")
	if strings.Contains(got, "density") || strings.Count(got, "0.5") != 15 || strings.Count(got, "0.0") != 210 {
		t.Errorf("the full matrix was not kept under ekf_node's key:\n%s", got)
	}
}

// checkRewrite tunes an ekf_node file, and checks that the values arrive and the comments stay.
func checkRewrite(t *testing.T, before, node string) string {
	t.Helper()
	after, err := Rewrite("robot.yaml", []byte(before), node, []rp.Parameter{
		{Name: "model.process_noise_density", Value: rp.Of(0.5)},
		{Name: "theta_w", Value: rp.Of(0.125)},
		{Name: "sensors.odom0.theta_v", Value: rp.Of(0.25)},
	})
	if err != nil {
		t.Fatal(err)
	}
	if err := rp.CheckStrict("robot.yaml", after); err != nil {
		t.Error(err)
	}
	loaded, err := ForCommand(writeFile(t, string(after)), node, nil)
	if err != nil {
		t.Fatal(err)
	}
	c := loaded.Config
	wantEqual(t, []float64{c.Model.ProcessNoise.At(3, 3), c.ThetaW, loaded.Set.Real("sensors.odom0.theta_v")}, []float64{0.5, 0.125, 0.25})
	comments := regexp.MustCompile("#.*")
	wantEqual(t, comments.FindAllString(string(after), -1), comments.FindAllString(before, -1))
	return string(after)
}
