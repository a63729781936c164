package findings

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
)

// Tolerated returns the share of a healthy sensor's messages that may have a fault.
func Tolerated(fault fusion.Fault) float64 {
	if isOutlier(fault) {
		return 0.2
	}
	return 0.05
}

func isOutlier(fault fusion.Fault) bool { return fault == fusion.Outlier || fault == fusion.Rejected }

// faultTexts ends a sentence that starts with "3 of 10 messages". Where a parameter of the sensor can mend the fault, it names that.
var faultTexts = [fusion.Faults]struct{ text, parameter string }{
	fusion.Malformed:        {"could not be read", "type"},
	fusion.NoValue:          {"had no usable value", ""},
	fusion.NoFix:            {"had no fix", ""},
	fusion.NoTransform:      {"were dropped for want of a transform", "mount"},
	fusion.Overflow:         {"came faster than the filter could take them", "queue_size"},
	fusion.Late:             {"came too late to be fused", "time_offset"},
	fusion.Future:           {"were stamped in the future", "time_offset"},
	fusion.Duplicate:        {"were repeats", ""},
	fusion.Rejected:         {"were stopped by the outlier gate", "covariance"},
	fusion.Failed:           {"led to a step that could not be solved", ""},
	fusion.ZeroStamp:        {"had no stamp", ""},
	fusion.NotFinite:        {"had values that are not numbers", "measures"},
	fusion.AbsentBlock:      {"lacked some of the values to fuse", "measures"},
	fusion.ZeroCovariance:   {"had a covariance of zero", "covariance"},
	fusion.BadCovariance:    {"had a covariance that is not positive definite", "covariance"},
	fusion.StaleTransform:   {"were fused with a transform that has stopped", ""},
	fusion.OutOfPlane:       {"had an axis that the mounting turns out of the plane", "measures"},
	fusion.Outlier:          {"lay so far from the estimate that they counted for little", "covariance"},
	fusion.Recovered:        {"were adopted after the outlier gate had shut the sensor out", "outlier_recovery"},
	fusion.PartialTransform: {"were fused only in part, for want of a transform", "child_frame"},
	fusion.Delayed:          {"came later than history_length", ""},
	fusion.Restamped:        {"were stamped on another clock", "time_offset"},
}

// fault describes a fault that is too common, in a share such as "3 of 10". The engine's own notice has the details and the remedy.
func (m *Monitor) fault(i int, fault fusion.Fault, share string) Finding {
	name, known := m.cfg.Sensors[i].Name, &faultTexts[fault]
	f := Finding{
		Kind: Kind(fault.String()), Severity: Warning, Sensor: name, Announced: true,
		Message: fmt.Sprintf("%s messages %s (%s)", share, cmp.Or(known.text, "had a fault"), fault),
		Advice:  strings.TrimPrefix(m.sensors[i].notices[fault], "sensor "+name+": "),
	}
	if known.parameter != "" {
		f.Parameter = m.key(i, known.parameter)
	}
	switch fault {
	case fusion.Rejected, fusion.Outlier:
		f.Advice = "if they were good, raise " + f.Parameter + " or the gate's threshold"
	case fusion.Delayed:
		f.Parameter = "history_length"
	}
	return f
}
