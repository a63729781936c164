package middleware_test

import (
	"context"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/drkf-ros/drkf/internal/nodes/controller"
	"github.com/drkf-ros/drkf/internal/nodes/estimator"
	"github.com/drkf-ros/drkf/internal/nodes/sim"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// declared fails its test when a node uses a type whose package it did not name.
type declared struct {
	transport.Transport
	transport.Interfaces
	t *testing.T
}

func (d declared) want(typeName string, packages []string) {
	if pkg, _, _ := strings.Cut(typeName, "/"); !slices.Contains(packages, pkg) {
		d.t.Errorf("%s is used, but the program's Interfaces gives only %v", typeName, packages)
	}
}

func (d declared) NewPublisher(topic transport.Topic) (transport.Publisher, error) {
	d.want(topic.Type, d.Messages)
	return d.Transport.NewPublisher(topic)
}

func (d declared) NewSubscription(topic transport.Topic, receive func(transport.Message)) (transport.Subscription, error) {
	d.want(topic.Type, d.Messages)
	return d.Transport.NewSubscription(topic, receive)
}

func (d declared) Serve(service transport.Service, receive func(transport.Request)) error {
	d.want(service.Type, slices.Concat(d.Messages, d.Services))
	return d.Transport.Serve(service, receive)
}

// Otherwise auto could choose rcl, and the node then fail for want of a type support.
func TestEachNodeNamesThePackagesThatItUses(t *testing.T) {
	open := func(cfg transport.Config) (transport.Transport, error) {
		return declared{new(rostest.Network).Join(), cfg.Interfaces, t}, nil
	}
	for _, c := range []struct {
		program ros.Program
		file    string
	}{
		{sim.Program(open), "mpc.yaml"},
		{controller.Program(open), "mpc.yaml"},
		{estimator.Program(open), "mpc.yaml"},
		{estimator.Program(open), "gnss.yaml"},
	} {
		ctx, stop := context.WithCancel(t.Context())
		log := new(rostest.Output)
		args := []string{"--ros-args", "--params-file", testenv.Path("config/" + c.file), "-p", "use_sim_time:=true"}
		var node sync.WaitGroup
		node.Go(func() {
			c.program.Execute(ctx, ros.Process{Args: args, Getenv: func(string) string { return "" }, Stdout: io.Discard, Stderr: log})
		})
		log.Wait(t, "ready: ")
		stop()
		node.Wait()
		if first, _, _ := strings.Cut(log.String(), "\n"); !strings.HasSuffix(first, "middleware: a network in memory") {
			t.Errorf("%s's log begins with %q", c.program.Name, first)
		}
	}
}
