package controller

import (
	"strconv"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// discoveryReports is how many reports pass before an idle node complains in the log.
const discoveryReports = 3

// counts holds totals since the start.
type counts struct {
	controls, stops, suboptimal         int
	droppedEstimates, droppedReferences int
	reports                             int
	// faults is the sum of the dropped and suboptimal at the last report.
	faults int
}

// report publishes the node's state on /diagnostics.
func (c *controller) report() {
	n := &c.counts
	n.reports++
	status := rosmsg.DiagnosticStatus{Name: c.node.Name().String()[1:] + ": controller", HardwareID: "none"}
	status.Level, status.Message = c.verdict()
	add := func(key string, count int) {
		status.Values = append(status.Values, rosmsg.KeyValue{Key: key, Value: strconv.Itoa(count)})
	}
	add("controls", n.controls)
	add("stops", n.stops)
	add("suboptimal_controls", n.suboptimal)
	add("dropped_estimates", n.droppedEstimates)
	add("dropped_references", n.droppedReferences)
	header := rosmsg.Header{Stamp: rosmsg.TimeOf(c.node.Clock().Now())}
	if err := c.diagnostics.Publish(&rosmsg.DiagnosticArray{Header: header, Status: []rosmsg.DiagnosticStatus{status}}); err != nil {
		c.log.Every(logRepeat, "diagnostics").Errorf("cannot publish diagnostics: %v", err)
	}
}

func (c *controller) verdict() (level uint8, message string) {
	n, before := &c.counts, c.counts.faults
	n.faults = n.suboptimal + n.droppedEstimates + n.droppedReferences
	if c.guard.commanding() {
		if n.faults > before {
			return rosmsg.DiagnosticWarn, "commanding, but input was dropped or a solve was cut short; see the log"
		}
		return rosmsg.DiagnosticOK, "commanding"
	}
	message = "not commanding: " + c.guard.idle
	if problem := c.estimates.Problem(); problem != "" {
		message += ". " + problem
	}
	if n.reports >= discoveryReports {
		c.log.Every(logRepeat, "idle").Warnf("%s", message)
	}
	if n.stops > 0 {
		return rosmsg.DiagnosticError, message
	}
	return rosmsg.DiagnosticWarn, message
}
