package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/isolate"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/process"
)

const discoveryTimeout = 30 * time.Second

// rig is an entrant that is running, in a DDS domain that it shares only with its robot.
type rig struct {
	entrant
	domain *isolate.Domain
	child  *process.Process
	log    bytes.Buffer // to be read once the child has ended

	peer        transport.Transport
	imu, wheels transport.Publisher
	robot       *robot

	mu        sync.Mutex
	estimates []arrival
}

// arrival is an estimate's stamp, and when it came. Both are nanoseconds on the wall clock.
type arrival struct{ stamp, at int64 }

// start returns once the node and its robot have found each other.
func start(ctx context.Context, e entrant, file string, frequency float64) (r *rig, err error) {
	r = &rig{entrant: e, robot: newRobot()}
	if r.domain, err = isolate.Reserve(); err != nil {
		return nil, err
	}
	args := append([]string{"--ros-args", "--params-file", file, "-p", fmt.Sprintf("frequency:=%.1f", frequency)}, e.args...)
	if r.child, err = process.Start(append(r.domain.Environ(), e.env...), &r.log, e.program, args...); err == nil {
		err = r.connect(ctx)
	}
	if err != nil {
		r.stop()
		return nil, fmt.Errorf("%s: %w\n%s", e.name, err, bytes.TrimSpace(r.log.Bytes()))
	}
	return r, nil
}

func (r *rig) connect(ctx context.Context) (err error) {
	if r.peer, err = dds.Open(r.domain.Config()); err != nil {
		return err
	}
	if err := r.peer.Join(transport.Node{Namespace: "/", Name: "robot", Infof: progress, Warnf: progress}); err != nil {
		return err
	}
	// Messages carry their time of arrival, so this process need not wake for each.
	r.peer.Batch(true)
	sensor, output := transport.QoS{Depth: 10}, transport.QoS{Reliable: true, Depth: 1000}
	var errs [4]error
	var odometry, frames transport.Subscription
	r.imu, errs[0] = r.peer.NewPublisher(transport.Topic{Name: "/imu", Type: new(rosmsg.Imu).TypeName(), QoS: sensor})
	r.wheels, errs[1] = r.peer.NewPublisher(transport.Topic{Name: "/odom", Type: rosmsg.TypeOdometry, QoS: sensor})
	odometry, errs[2] = r.peer.NewSubscription(transport.Topic{Name: "/odometry/filtered", Type: rosmsg.TypeOdometry, QoS: output}, r.receive)
	frames, errs[3] = r.peer.NewSubscription(transport.Topic{Name: "/tf", Type: new(rosmsg.TFMessage).TypeName(), QoS: output}, func(transport.Message) {})
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	deadline := time.After(discoveryTimeout)
	for min(r.imu.Matched(), r.wheels.Matched(), odometry.Matched(), frames.Matched()) == 0 {
		select {
		case <-time.After(50 * time.Millisecond):
		case <-r.child.Done():
			return r.ended()
		case <-deadline:
			return fmt.Errorf("its topics did not appear in %v", discoveryTimeout)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// ended returns an error if the node is no longer running.
func (r *rig) ended() error {
	select {
	case <-r.child.Done():
		return errors.Join(errors.New("it has ended"), r.child.Wait())
	default:
		return nil
	}
}

func (r *rig) receive(m transport.Message) {
	var estimate rosmsg.Odometry
	if rosmsg.Unmarshal(m.Data, &estimate) != nil {
		return // The table shows the rate of those that could be read.
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.estimates = append(r.estimates, arrival{estimate.Header.Stamp.Nanos(), m.Arrived})
}

func (r *rig) received() []arrival {
	r.peer.Poll()
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.estimates)
}

// stop ignores errors, since the measurement is over.
func (r *rig) stop() {
	if r.child != nil {
		_ = r.child.Stop(syscall.SIGINT)
	}
	if r.peer != nil {
		_ = r.peer.Close()
	}
	r.domain.Release()
}
