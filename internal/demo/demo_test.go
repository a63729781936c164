package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/process/processtest"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
)

func TestMain(m *testing.M) { processtest.Main(m) }

func newDemo(t *testing.T, config string) demo {
	d := demo{config: config, out: new(rostest.Output)}
	for _, n := range nodes {
		d.bin = filepath.Dir(processtest.Binary(t, n.name))
	}
	return d
}

func TestRadiiLowerTheErrorInBothModes(t *testing.T) {
	d := newDemo(t, processtest.Root("config/tracking.yaml"))
	errs, err := d.run(t.Context())
	if err != nil || errs[1] > errs[0]/2 || errs[2] > errs[0]/2 {
		t.Errorf("errors %v, %v; the demo printed:\n%s", errs, err, d.out)
	}
}

func TestANodeThatFailsEndsTheDemo(t *testing.T) {
	_, err := newDemo(t, "absent.yaml").run(t.Context())
	if err == nil || !strings.Contains(err.Error(), "ended early") {
		t.Errorf("got %v", err)
	}
}
