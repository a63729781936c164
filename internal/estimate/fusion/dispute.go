package fusion

import (
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// While the fixes keep one offset and are shut out, either they are wrong or the robot has been moved. The estimate
// stays with the dead reckoning, and the published covariance reaches the fixes.

// disputeShare of the squared offset puts it two standard deviations out.
const disputeShare = 0.25

// dispute returns the offset of the model's states that a sensor's latest pose asks for.
func (l *lasting) dispute(sensor int) []float64 {
	n := len(l.theirs)
	return l.disputes[sensor*n:][:n]
}

// noteDispute remembers the offset of a pose that was shut out.
func (l *lasting) noteDispute(o *observation) {
	offset := l.dispute(o.Measurement.Sensor)
	clear(offset)
	for i := range o.Rows {
		row := &o.Rows[i]
		var length float64
		for _, c := range row.C[row.First:row.Last] {
			length += c * c
		}
		for state := row.First; row.Block == sensor.PoseBlock && length > 0 && state < row.Last; state++ {
			offset[state] += row.C[state] * row.Innovation / length
		}
	}
}

// coverDisputes widens the model's block of the covariance p in the states that no other sensor has confirmed meanwhile.
func (r *runner) coverDisputes(p []float64) {
	for index, locates := range r.locates {
		kept := &r.now.sensors[index]
		run := kept.outliers[sensor.PoseBlock]
		if !locates || run.length == 0 || kept.trend.agreeing[sensor.PoseBlock] == 0 || r.design.Config.Sensors[index].Anchors != nil {
			continue
		}
		offset := r.lasting.dispute(index)
		for i, a := range offset {
			for j, b := range offset {
				if max(r.now.confirmed[i], r.now.confirmed[j]) < run.since {
					p[i*r.lasting.states+j] += disputeShare * a * b
				}
			}
		}
	}
}
