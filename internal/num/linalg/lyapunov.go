package linalg

// maxDoublings limits a doubling iteration to 2⁴⁴ steps of the recursion behind it. A mode
// that outlasts them cannot be told from one on the unit circle.
const maxDoublings = 44

// Lyapunov solves the discrete Lyapunov equations of one matrix F by doubling: the sum of
// Fᵏ Q Fᵏᵀ over k doubles its number of terms with each of the powers F, F², F⁴, …
type Lyapunov struct {
	powers, transposes []Mat
	sizes              []float64 // the squared norms of the powers that matter
	work               Mat
}

// Factorize prepares for the equations of f, and reports whether f is stable.
func (l *Lyapunov) Factorize(f *Mat) bool {
	l.sizes = l.sizes[:0]
	for i := range maxDoublings {
		if i == len(l.powers) {
			l.powers, l.transposes = append(l.powers, Mat{}), append(l.transposes, Mat{})
		}
		power := &l.powers[i]
		if i == 0 {
			power.Copy(f)
		} else {
			power.Mul(&l.powers[i-1], &l.powers[i-1])
		}
		size := Dot(power, power)
		if size < Epsilon*Epsilon {
			return true
		}
		if !(size < 1/(Epsilon*Epsilon)) {
			return false
		}
		l.sizes = append(l.sizes, size)
		l.transposes[i].Transpose(power)
	}
	return false
}

// Solve replaces the symmetric matrix q by the X with X = F X Fᵀ + q.
func (l *Lyapunov) Solve(q *Mat) {
	l.Estimate(q, 0)
	q.AddTranspose(0.5)
}

// SolveT replaces the symmetric matrix q by the X with X = Fᵀ X F + q.
func (l *Lyapunov) SolveT(q *Mat) {
	l.EstimateT(q, 0)
	q.AddTranspose(0.5)
}

// Estimate is Solve to a relative tolerance, which saves doublings.
func (l *Lyapunov) Estimate(q *Mat, tolerance float64) { l.sum(q, l.transposes, tolerance) }

// EstimateT is the adjoint of Estimate.
func (l *Lyapunov) EstimateT(q *Mat, tolerance float64) { l.sum(q, l.powers, tolerance) }

func (l *Lyapunov) sum(x *Mat, powers []Mat, tolerance float64) {
	for i, size := range l.sizes {
		if size < tolerance {
			return
		}
		l.work.Mul(x, &powers[i])
		x.AddSymmetric(&powers[i], &l.work)
	}
}
