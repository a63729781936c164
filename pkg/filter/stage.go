package filter

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

// stage states a step as an SDP in scaled coordinates, x̃ = x/scale and ỹ = y/scale,
// in storage that later steps reuse.
type stage struct {
	problem sdp.Stage
	// A solve uses whichever of results is not the latest, so that one that fails spoils nothing.
	results     [2]sdp.Result
	latest      *sdp.Result // one of results, or a repeated stage's
	latestScale []float64   // its outputScale

	propagated, process mat.SymDense
	centres             []*mat.SymDense
	c, start, gain      mat.Dense
	outputScale         []float64
	innovation          []float64
	// pattern identifies the entries of C that are not zero, and so the sensors of the stage.
	pattern uint64
}

func (st *stage) spareResult() *sdp.Result {
	if st.latest == &st.results[0] {
		return &st.results[1]
	}
	return &st.results[0]
}

func (st *stage) setProcess(now *Snapshot, n int, scale []float64) {
	st.problem.Process = sdp.Ball{Center: &st.process}
	if now.open {
		process := resizeSym(&st.process, now.ball)
		copy(process, now.q)
		descale(process, scale[:min(now.ball, len(scale))])
		st.problem.Process.Radius = now.radius
	} else {
		resizeSym(&st.process, n)
	}
	st.problem.Propagated = nil
	if !now.open || !now.initial {
		propagated := resizeSym(&st.propagated, n)
		copy(propagated, now.p)
		descale(propagated, scale)
		st.problem.Propagated = &st.propagated
	}
}

// setSensors stacks count sensors, which must have passed their checks.
func (st *stage) setSensors(count int, sensor func(int) *Sensor, scale []float64) {
	st.outputScale = st.outputScale[:0]
	st.problem.Sensors = st.problem.Sensors[:0]
	for k := range count {
		s := sensor(k)
		if k == len(st.centres) {
			st.centres = append(st.centres, new(mat.SymDense))
		}
		centre := resizeSym(st.centres[k], s.rows())
		expand(centre, s.Noise.Covariance)
		descale(centre, s.Scale)
		st.problem.Sensors = append(st.problem.Sensors, sdp.Ball{Center: st.centres[k], Radius: s.Noise.Radius})
		for i := range s.rows() {
			st.outputScale = append(st.outputScale, unit(s.Scale, i))
		}
	}

	const fnvOffset, fnvPrime = 14695981039346656037, 1099511628211
	_, n := sensor(0).C.Dims()
	c := resize(&st.c, len(st.outputScale), n)
	st.problem.C, st.pattern = &st.c, fnvOffset+uint64(len(c))
	row := 0
	for k := range count {
		s := sensor(k)
		for i := range s.rows() {
			for j, v := range s.C.RawRowView(i) {
				if v != 0 {
					c[row*n+j] = v * unit(scale, j) / st.outputScale[row]
					st.pattern = (st.pattern ^ uint64(row*n+j)) * fnvPrime
				}
			}
			row++
		}
	}
}

// descale takes a covariance into scaled coordinates, and rescale takes it back.
func descale(p, scale []float64) {
	if allOnes(scale) {
		return
	}
	for i, si := range scale {
		for j, sj := range scale {
			p[i*len(scale)+j] /= si * sj
		}
	}
}

func rescale(p, scale []float64) {
	if allOnes(scale) {
		return
	}
	for i, si := range scale {
		for j, sj := range scale {
			p[i*len(scale)+j] *= si * sj
		}
	}
}

func allOnes(scale []float64) bool {
	return !slices.ContainsFunc(scale, func(s float64) bool { return s != 1 })
}

// unscale stores in dst the matrix that does in the model's units what m does in scaled ones.
func unscale(dst, m *mat.Dense, to, from []float64) {
	rows, cols := m.Dims()
	data := resize(dst, rows, cols)
	for i := range rows {
		for j, v := range m.RawRowView(i) {
			data[i*cols+j] = v * unit(to, i) / unit(from, j)
		}
	}
}

// unscaledResult returns a copy of r in the model's units. WorstCaseMSE stays in scaled ones.
func unscaledResult(r *sdp.Result, scale, outputScale []float64) *sdp.Result {
	out := &sdp.Result{Status: r.Status, WorstCaseMSE: r.WorstCaseMSE, Gap: r.Gap, Iterations: r.Iterations}
	unscale(&out.Gain, &r.Gain, scale, outputScale)
	convert := func(dst, src *mat.SymDense, scale []float64) {
		data := resizeSym(dst, src.SymmetricDim())
		expand(data, src)
		rescale(data, scale)
	}
	convert(&out.Prior, &r.Prior, scale)
	convert(&out.Posterior, &r.Posterior, scale)
	convert(&out.ProcessNoise, &r.ProcessNoise, scale)
	convert(&out.MeasurementNoise, &r.MeasurementNoise, outputScale)
	return out
}

// Problem returns the SDP, in scaled coordinates, that Update would solve now for these sensors.
func (f *Filter) Problem(sensors ...*Sensor) (*sdp.Stage, error) {
	var st stage
	st.setProcess(&f.now, f.n, f.scale)
	if err := st.checkAndSetSensors(sensors, f.n, f.scale); err != nil {
		return nil, err
	}
	return &st.problem, nil
}

func (st *stage) checkAndSetSensors(sensors []*Sensor, n int, scale []float64) error {
	for _, sensor := range sensors {
		if err := sensor.check(n); err != nil {
			return err
		}
	}
	if len(sensors) > 0 {
		st.setSensors(len(sensors), func(i int) *Sensor { return sensors[i] }, scale)
	}
	return nil
}
