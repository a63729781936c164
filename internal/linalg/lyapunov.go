package linalg

// maxDoublings limits a doubling iteration to 2⁴⁴ steps of the recursion behind it. A mode
// that outlasts them cannot be told from one on the unit circle.
const maxDoublings = 44

// Lyapunov solves the discrete Lyapunov equations of one matrix F by doubling: the sum of
// Fᵏ Q Fᵏᵀ over k doubles its number of terms with each of the powers F, F², F⁴, …
type Lyapunov struct {
	powers, transposes []Mat
	count, rough       int // how many powers matter, to full precision and to a few digits
	work               Mat
}

// Factorize prepares for the equations of f, and reports whether f is stable.
func (l *Lyapunov) Factorize(f *Mat) bool {
	l.rough = 0
	for l.count = 0; l.count < maxDoublings; l.count++ {
		if l.count == len(l.powers) {
			l.powers, l.transposes = append(l.powers, Mat{}), append(l.transposes, Mat{})
		}
		power := &l.powers[l.count]
		if l.count == 0 {
			power.Copy(f)
		} else {
			power.Mul(&l.powers[l.count-1], &l.powers[l.count-1])
		}
		size := Dot(power, power)
		if size > 1e-4 {
			l.rough = l.count + 1
		}
		switch {
		case size < Epsilon*Epsilon:
			return true
		case !(size < 1/(Epsilon*Epsilon)):
			return false
		}
		l.transposes[l.count].Transpose(power)
	}
	return false
}

// Solve replaces the symmetric matrix q by the X with X = F X Fᵀ + q.
func (l *Lyapunov) Solve(q *Mat) {
	l.sum(q, l.transposes[:l.count])
	q.AddTranspose(0.5)
}

// SolveT replaces the symmetric matrix q by the X with X = Fᵀ X F + q.
func (l *Lyapunov) SolveT(q *Mat) {
	l.sum(q, l.powers[:l.count])
	q.AddTranspose(0.5)
}

// Estimate is Solve to about four digits, which saves two or three doublings.
func (l *Lyapunov) Estimate(q *Mat) { l.sum(q, l.transposes[:l.rough]) }

// EstimateT is the adjoint of Estimate.
func (l *Lyapunov) EstimateT(q *Mat) { l.sum(q, l.powers[:l.rough]) }

func (l *Lyapunov) sum(x *Mat, powers []Mat) {
	for i := range powers {
		x.AddCongruence(&powers[i], x, &l.work)
	}
}
