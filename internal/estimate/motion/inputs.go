package motion

import (
	"fmt"
	"slices"
	"sort"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// maxInputs bounds the known inputs that wait for a measurement: over a minute at 1 kHz.
const maxInputs = 1 << 16

// Inputs holds the known input over time. Each sample holds until the next, or until it times out.
type Inputs struct {
	samples []input
	// unchecked is set from a sample's arrival until its stamp has been compared with a measurement's.
	unchecked bool
	// overflowed is set once a sample that still held has been lost.
	overflowed bool
}

type input struct {
	stamp int64
	u     []float64
}

// after returns the index of the first sample later than stamp.
func (in *Inputs) after(stamp int64) int {
	return sort.Search(len(in.samples), func(i int) bool { return in.samples[i].stamp > stamp })
}

// Add takes a copy of the input that holds from stamp onwards.
func (in *Inputs) Add(stamp int64, u []float64) {
	in.samples = slices.Insert(in.samples, in.after(stamp), input{stamp, slices.Clone(u)})
	in.unchecked = true
	if len(in.samples) > maxInputs {
		in.samples, in.overflowed = in.samples[1:], true
	}
}

// Check returns what is wrong with the samples that have come since the measurement before one at stamp, or "".
// first tells that there was none before, so that the filter has no use for older samples.
func (in *Inputs) Check(stamp int64, first bool) string {
	unchecked, overflowed := in.unchecked, in.overflowed
	in.unchecked, in.overflowed = false, false
	switch {
	case !unchecked:
		return ""
	case in.samples[0].stamp-stamp > stamps.LongestGap || stamp-in.samples[len(in.samples)-1].stamp > stamps.LongestGap:
		return "the known input is stamped over an hour from the measurements; check that both are on one clock"
	case overflowed && !first:
		return fmt.Sprintf("over %d known inputs came between measurements, so the oldest count as zero", maxInputs)
	}
	return ""
}

// Standing returns the latest sample alone, on any timeline. It holds only where inputs have no timeout.
func (in *Inputs) Standing() Inputs {
	if len(in.samples) == 0 {
		return Inputs{}
	}
	return Inputs{samples: []input{{stamps.Never, in.samples[len(in.samples)-1].u}}}
}

// Until returns the samples up to stamp.
func (in *Inputs) Until(stamp int64) Inputs { return Inputs{samples: in.samples[:in.after(stamp)]} }

// Trim drops the samples that no longer hold at stamp.
func (in *Inputs) Trim(stamp int64) {
	in.samples = in.samples[max(in.after(stamp)-1, 0):]
}

// at returns the input that holds at stamp, which is nil for zero, and when it ends.
// A timeout of zero means none.
func (in *Inputs) at(stamp, timeout int64) (u []float64, until int64) {
	next := in.after(stamp)
	until = stamps.Max
	if next < len(in.samples) {
		until = in.samples[next].stamp
	}
	if next == 0 {
		return nil, until
	}
	sample := &in.samples[next-1]
	if timeout == 0 {
		return sample.u, until
	}
	if end := sample.stamp + timeout; stamp < end {
		return sample.u, min(until, end)
	}
	return nil, until
}

// InputCount returns the number of known inputs that a configuration's model takes.
func InputCount(cfg *config.Config) int {
	switch m := &cfg.Model; {
	case m.Traits().Framed:
		return len(cfg.Control.Axes)
	case m.B != nil:
		_, inputs := m.B.Dims()
		return inputs
	}
	return len(cfg.Model.Axes)
}
