package fusion

import "github.com/drkf-ros/drkf/internal/estimate/sensor"

// A reading that is some factor out moves the estimate by an amount that is out by that factor too. A linearised
// filter leaves that out of its covariance, and so takes every change of the readings for evidence of the scale: noise drives
// it down, and smooth motion drives it up. With the term put back, only another sensor can tell the scale.

// tieToScales makes the errors of the model's states depend on the scale of each row, by as much as that row has moved them.
// The runner's covariance must hold the posterior. It reports whether any row has a scale.
func (r *runner) tieToScales() (tied bool) {
	column := 0
	for _, o := range r.used {
		for i := range o.Rows {
			if row := &o.Rows[i]; row.Scale > 0 {
				r.tieToScale(row, column+i, o.weights[row.Block])
				tied = true
			}
		}
		column += len(o.Rows)
	}
	return tied
}

// tieToScale is P ← T P Tᵀ, with T = I − v eₛᵀ for the row's move v and its scale s.
func (r *runner) tieToScale(row *sensor.Row, column int, weight float64) {
	p, s, model := &r.covariance, row.Scale, r.layout.Model.Size
	step := weight * row.Innovation
	for i := range model {
		a := step * r.gain.At(i, column)
		for j := i; j < model; j++ {
			b := step * r.gain.At(j, column)
			p.SetSym(i, j, p.At(i, j)-a*p.At(s, j)-b*p.At(i, s)+a*b*p.At(s, s))
		}
	}
	for i := range model {
		a := step * r.gain.At(i, column)
		for j := model; j < len(r.scale); j++ {
			p.SetSym(i, j, p.At(i, j)-a*p.At(s, j))
		}
	}
}
