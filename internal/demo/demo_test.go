package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

func TestMain(m *testing.M) { processtest.Main(m) }

func newDemo(t *testing.T, config string) demo {
	d := demo{config: config, out: new(rostest.Output)}
	for _, n := range nodes {
		d.bin = filepath.Dir(processtest.Binary(t, n.name))
	}
	return d
}

// The three nodes run as processes over DDS, and the radii and the mode change while they do.
func TestRadiiLowerTheTrackingErrorInBothModes(t *testing.T) {
	d := newDemo(t, testenv.Path("config/mpc.yaml"))
	errs, err := d.run(t.Context())
	t.Logf("the demo printed:\n%s", d.out)
	if err != nil {
		t.Fatal(err)
	}
	for i, robust := range errs[1:] {
		if kalman := errs[0]; robust.tracking > min(0.65, 0.8*kalman.tracking) || robust.estimation > kalman.estimation/2 {
			t.Errorf("%s: the errors are %+v, and the Kalman filter's %+v", phases[i+1].title, robust, kalman)
		}
	}
	if !strings.Contains(fmt.Sprint(d.out), "new design: mode steady_state, theta_w 0.25, theta_v 0.05") {
		t.Error("the filter did not take the changes")
	}
}

func TestANodeThatFailsEndsTheDemo(t *testing.T) {
	_, err := newDemo(t, "absent.yaml").run(t.Context())
	if err == nil || !strings.Contains(err.Error(), "ended early") {
		t.Errorf("got %v", err)
	}
}
