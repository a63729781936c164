package sim

import (
	"math"
	"strconv"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/control/plant"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

const (
	gaussian   = "gaussian"
	uQuadratic = "u_quadratic"

	maxSize    = 500
	maxSeconds = 1e6
)

var shapes = map[string]plant.Shape{gaussian: plant.Gaussian, uQuadratic: plant.UQuadratic}

var table = &rp.Table{Build: func(r *rp.Reader) any { return readConfig(r) }, Specs: []rp.Spec{
	{Name: "dt", Kind: rp.Real, Range: rp.Positive, Max: maxSeconds, Default: rp.Of(0.2), Doc: "The simulated seconds in one step."},
	{Name: "A", Kind: rp.Reals, Doc: "The square state matrix, row-major. Without it, the plant is a point mass in the plane."},
	{Name: "B", Kind: rp.Reals, Doc: "The input matrix, row-major, with a row for each state."},
	{Name: "C", Kind: rp.Reals, Doc: "The output matrix, row-major, with a column for each state."},
	{Name: "states", Kind: rp.Texts, Doc: "The states' names."},
	{Name: "initial_state", Kind: rp.Reals, Doc: "The mean of the first state."},
	covariance("initial_covariance", "The true covariance of the first state."),
	{Name: "process_noise_mean", Kind: rp.Reals, Doc: "The true mean of the process noise in one step."},
	covariance("process_noise_covariance", "The true covariance of the process noise in one step."),
	{Name: "measurement_noise_mean", Kind: rp.Reals, Doc: "The true mean of the measurement noise."},
	covariance("measurement_noise_covariance", "The true covariance of the measurement noise."),
	{Name: "distribution", Kind: rp.Text, Default: rp.Of(gaussian), Choices: []string{gaussian, uQuadratic}, Doc: "The shape of every noise."},
	{Name: "seed", Kind: rp.Count, Range: rp.NonNegative, Default: rp.Of(1), Doc: "The same seed gives the same noise."},
	{Name: "speed", Kind: rp.Real, Range: rp.Positive, Max: 1e6, Default: rp.Of(1.0), Doc: "Simulated seconds for each second of wall time."},
	{Name: "duration", Kind: rp.Real, Range: rp.NonNegative, Max: maxSeconds, Default: rp.Of(0.0), Doc: "Simulated seconds after which the node exits. 0 is never."},
	{Name: "publish_clock", Kind: rp.Flag, Doc: "Publishes /clock, and stamps by it. It is the default at any speed but 1."},
	{Name: "wait_for_subscriber", Kind: rp.Flag, Default: rp.Of(true), Doc: "Starts once a measurement topic has a subscriber."},
	{
		Name: "control_wait", Kind: rp.Real, Range: rp.NonNegative, Max: maxSeconds, Default: rp.Of(0.0),
		Doc: "The wall seconds that a step may wait for a new control, so that a controller keeps in step under load.",
	},
	{
		Name: "control_timeout", Kind: rp.Real, Range: rp.NonNegative, Max: maxSeconds, Default: rp.Of(0.0),
		Doc: "The simulated seconds after which a control counts as zero. 0 holds it until the next.",
	},
	{
		Name: "reference_steps", Kind: rp.Count, Range: rp.NonNegative, Max: maxSize, Default: rp.Of(0), Live: true,
		Doc: "How many steps ahead the paper's tracking reference is published, on the topic reference. 0 publishes none.",
	},
}}

func covariance(name, doc string) rp.Spec {
	return rp.Spec{Name: name, Kind: rp.Covariance, Default: rp.Of(plant.TrackingVariance), Doc: doc}
}

// config is the node's parameters, checked.
type config struct {
	plant.System
	states                          []string
	seed                            uint64
	dt, duration                    time.Duration
	controlWait, controlTimeout     time.Duration
	speed                           float64
	publishClock, waitForSubscriber bool
}

func readConfig(r *rp.Reader) *config {
	c := &config{
		seed: uint64(r.Int("seed")), speed: r.Real("speed"), waitForSubscriber: r.Bool("wait_for_subscriber"),
		dt: r.Seconds("dt"), duration: r.Seconds("duration"), controlWait: r.Seconds("control_wait"), controlTimeout: r.Seconds("control_timeout"),
	}
	c.publishClock = r.Default("publish_clock", rp.Of(c.speed != 1)).Bool
	if period := c.dt.Seconds() / c.speed; period < 1e-5 || period > maxSeconds {
		r.Failf("speed", "and dt give a step every %g s of wall time; that must be from 1e-5 to %g", period, maxSeconds)
	}
	if r.Bool(rp.UseSimTime.Name) {
		r.Warnf(rp.UseSimTime.Name, "has no effect, since this node is the source of time")
	}
	if c.readMatrices(r); r.Failed() {
		return c
	}
	n, shape := len(c.states), shapes[r.Text("distribution")]
	if r.Int("reference_steps") > 0 && n != len(plant.TrackingReference(0)) {
		r.Failf("reference_steps", "needs the states x, y, vx and vy, but A has %s", rp.Quantity(n, "row"))
	}
	outputs, _ := c.C.Dims()
	c.Initial = readNoise(r, "initial_state", "initial_covariance", n, shape)
	c.Process = readNoise(r, "process_noise_mean", "process_noise_covariance", n, shape)
	c.Measurement = readNoise(r, "measurement_noise_mean", "measurement_noise_covariance", outputs, shape)
	return c
}

func (c *config) readMatrices(r *rp.Reader) {
	if !r.Has("A") {
		dt := c.dt.Seconds()
		r.Default("A", rp.Of([]float64{1, 0, dt, 0, 0, 1, 0, dt, 0, 0, 1, 0, 0, 0, 0, 1}))
		r.Default("B", rp.Of([]float64{dt * dt / 2, 0, 0, dt * dt / 2, dt, 0, 0, dt}))
		r.Default("C", rp.Of([]float64{1, 0, 0, 0, 0, 1, 0, 0}))
		r.Default("states", rp.Of([]string{"x", "y", "vx", "vy"}))
	} else if !r.Require("C") {
		return
	}
	a := r.Reals("A")
	n := int(math.Sqrt(float64(len(a))))
	if n == 0 || n*n != len(a) || n > maxSize {
		r.Failf("A", "has %s, but must be square, with 1 to %d rows", rp.Quantity(len(a), "value"), maxSize)
		return
	}
	c.A = mat.NewDense(n, n, a)
	if b, inputs := readRectangle(r, "B", n); inputs > 0 {
		c.B = mat.NewDense(n, inputs, b)
	}
	if values, outputs := readRectangle(r, "C", n); outputs > 0 {
		c.C = mat.NewDense(outputs, n, values)
	}
	if c.states = r.Texts("states"); c.states == nil {
		for i := range n {
			c.states = append(c.states, "x"+strconv.Itoa(i))
		}
	}
	if len(c.states) != n {
		r.Failf("states", "has %s, but A has %s", rp.Quantity(len(c.states), "name"), rp.Quantity(n, "row"))
	}
}

// readRectangle returns a matrix with one side of n, and its other side, which is zero if there is no matrix.
func readRectangle(r *rp.Reader, name string, n int) (values []float64, side int) {
	values = r.Reals(name)
	if len(values)%n != 0 || len(values) > n*maxSize {
		r.Failf(name, "has %s; %s need a multiple of %d, up to %d", rp.Quantity(len(values), "value"), rp.Quantity(n, "state"), n, n*maxSize)
		return nil, 0
	}
	return values, len(values) / n
}

func readNoise(r *rp.Reader, meanKey, covarianceKey string, n int, shape plant.Shape) *plant.Noise {
	mean, covariance := r.Vector(meanKey, n), r.Covariance(covarianceKey, n, rp.Semidefinite)
	if covariance == nil {
		return nil
	}
	source, err := plant.NewNoise(mean, covariance, shape)
	if err != nil {
		r.Failf(covarianceKey, "%v", err)
	}
	return source
}
