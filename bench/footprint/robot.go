package main

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"time"

	"golang.org/x/sys/unix"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

const (
	// imuPeriod is a little short of 5 ms, as a sensor has a clock of its own. At exactly 5 ms
	// the delay would depend on where a node's 20 ms timer happened to start.
	imuPeriod  = 4990 * time.Microsecond
	imuPerOdom = 4
	deviation  = 0.01
)

// robot drives a wavy path. Every robot gives the same readings.
type robot struct {
	random *rand.Rand
	steps  int
	buffer []byte
	// sent holds the stamps of its messages, which are the times of their publishing.
	sent []int64
}

func newRobot() *robot { return &robot{random: rand.New(rand.NewPCG(1, 1))} }

// noisy returns a reading whose y is only noise.
func (r *robot) noisy(x, z float64) rosmsg.Vector3 {
	noise := func() float64 { return deviation * r.random.NormFloat64() }
	return rosmsg.Vector3{X: x + noise(), Y: noise(), Z: z + noise()}
}

func (r *robot) heading() (yaw, rate float64) {
	sin, cos := math.Sincos(float64(r.steps) * imuPeriod.Seconds())
	return sin / 2, cos / 2
}

func setDiagonal(covariance []float64, size int) {
	for i := range size {
		covariance[i*size+i] = deviation * deviation
	}
}

func (r *robot) sendIMU(to transport.Publisher) error {
	r.steps++
	yaw, rate := r.heading()
	angles := r.noisy(0, yaw)
	m := rosmsg.Imu{AngularVelocity: r.noisy(0, rate), LinearAcceleration: r.noisy(0, 0)}
	m.Header.FrameID = "base_link"
	x, y := angles.X/2, angles.Y/2
	sin, cos := math.Sincos(angles.Z / 2)
	level := math.Sqrt(1 - x*x - y*y)
	m.Orientation = rosmsg.Quaternion{X: x, Y: y, Z: level * sin, W: level * cos}
	setDiagonal(m.OrientationCovariance[:], 3)
	setDiagonal(m.AngularVelocityCovariance[:], 3)
	setDiagonal(m.LinearAccelerationCovariance[:], 3)
	return r.send(to, &m.Header, &m)
}

// sendOdometry sends nothing unless it is due.
func (r *robot) sendOdometry(to transport.Publisher) error {
	if r.steps%imuPerOdom != 0 {
		return nil
	}
	_, rate := r.heading()
	m := rosmsg.Odometry{ChildFrameID: "base_link"}
	m.Header.FrameID, m.Pose.Pose.Orientation.W = "odom", 1
	m.Twist.Twist.Linear, m.Twist.Twist.Angular = r.noisy(1, 0), r.noisy(0, rate)
	setDiagonal(m.Twist.Covariance[:], 6)
	return r.send(to, &m.Header, &m)
}

func (r *robot) send(to transport.Publisher, header *rosmsg.Header, m rosmsg.Message) error {
	now := time.Now().UnixNano()
	header.Stamp = rosmsg.TimeOf(now)
	r.sent = append(r.sent, now)
	r.buffer = rosmsg.Marshal(r.buffer[:0], m)
	return to.Publish(r.buffer)
}

// drive has the robots take turns, evenly spread over each period, so that no node is always the first to be
// served. It catches up after a stall, so the mean rate holds.
func drive(ctx context.Context, rigs []*rig, length time.Duration) error {
	turn := imuPeriod / time.Duration(2*len(rigs))
	start := time.Now()
	for i := 0; time.Since(start) < length; i++ {
		// Go's own timers are good only to a millisecond. A signal makes one message early.
		if wait := time.Duration(i)*turn - time.Since(start); wait > 0 {
			_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(wait))), nil)
		}
		r := rigs[i%len(rigs)]
		send, to := r.robot.sendIMU, r.imu
		if i/len(rigs)%2 == 1 {
			send, to = r.robot.sendOdometry, r.wheels
		}
		if err := errors.Join(send(to), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}
