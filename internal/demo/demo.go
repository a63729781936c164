package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/isolate"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/sys/process"
)

// phase is a stretch of the run under one design.
type phase struct {
	title   string
	changes []rosparam.Parameter
}

var phases = []phase{
	{title: "Kalman filter: both radii are 0"},
	{"Robust filter: theta_w 0.25, theta_v 0.05", []rosparam.Parameter{
		{Name: "theta_w", Value: rosparam.Of(0.25)}, {Name: "theta_v", Value: rosparam.Of(0.05)},
	}},
	{"Robust filter: mode steady_state", []rosparam.Parameter{{Name: "mode", Value: rosparam.Of("steady_state")}}},
}

// nodes lists the programs, in the order in which they start, with what they take beside the parameter file.
var nodes = []struct {
	name      string
	overrides []string
}{
	{"drkf_node", []string{"use_sim_time:=true", "theta_w:=0", "theta_v:=0"}},
	{"mpc_node", []string{"use_sim_time:=true"}},
	// Each step waits for its control, so that the loop holds on a busy machine.
	{"sim_node", []string{"speed:=40", "control_wait:=0.5"}},
}

type demo struct {
	bin, config string
	out         io.Writer
}

// run returns the errors in each phase.
func (d demo) run(ctx context.Context) (errs []rmse, err error) {
	domain, err := isolate.Reserve()
	if err != nil {
		return nil, err
	}
	defer domain.Release()
	transport, err := dds.Open(domain.Config())
	if err != nil {
		return nil, err
	}
	node, err := ros.NewNode(transport, ros.Options{Name: "demo"})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, node.Close()) }()

	d.out = &lockedWriter{w: d.out}
	fmt.Fprintf(d.out, "An MPC steers a simulated point mass along a sine, from estimates whose nominal process noise\n"+
		"is 200 times too small (DDS domain %d on 127.0.0.1).\n\n", domain.ID)
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	for _, n := range nodes {
		child, startErr := d.start(domain, n.name, n.overrides)
		if startErr != nil {
			return nil, startErr
		}
		defer func() { err = errors.Join(err, child.Stop(syscall.SIGINT)) }()
		go func() { cancel(errors.Join(errors.New(n.name+" ended early"), child.Wait())) }()
	}
	return d.compare(ctx, node)
}

func (d demo) start(domain *isolate.Domain, name string, overrides []string) (*process.Process, error) {
	args := []string{"--ros-args", "--params-file", d.config}
	for _, rule := range overrides {
		args = append(args, "-p", rule)
	}
	child, err := process.Start(domain.Environ(), d.out, filepath.Join(d.bin, name), args...)
	if err != nil {
		return nil, fmt.Errorf("%w; run make build first", err)
	}
	return child, nil
}

func (d demo) compare(ctx context.Context, node *ros.Node) ([]rmse, error) {
	score, err := newScore(node)
	if err != nil {
		return nil, err
	}
	filter, err := node.RemoteParameters("/drkf_node")
	if err != nil {
		return nil, err
	}
	errs := make([]rmse, len(phases))
	for i, p := range phases {
		for _, change := range p.changes {
			fmt.Fprintf(d.out, "\nset /drkf_node %s %s\n", change.Name, change.Value.YAML())
			if err := filter.Set(ctx, change); err != nil {
				return nil, err
			}
		}
		if errs[i], err = score.measure(ctx); err != nil {
			return nil, err
		}
	}
	fmt.Fprintf(d.out, "\n%-46s %10s %10s\n", fmt.Sprintf("Position error (RMSE over %d steps each)", scoredSteps), "estimation", "tracking")
	for i, p := range phases {
		fmt.Fprintf(d.out, "  %-44s %8.3f m %8.3f m\n", p.title, errs[i].estimation, errs[i].tracking)
	}
	return errs, nil
}

// lockedWriter lets the children and the demo share one output.
type lockedWriter struct {
	mu sync.Mutex
	w  io.Writer
}

func (l *lockedWriter) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.w.Write(p)
}
