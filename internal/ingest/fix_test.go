package ingest_test

import (
	"math"
	"testing"

	"github.com/drkf-ros/drkf/internal/rosmsg"
)

func TestReceiversShareOneOrigin(t *testing.T) {
	s := newSink(t, plane, "type: sensor_msgs/msg/NavSatFix, covariance: 1.0",
		"sensors.b.type:=sensor_msgs/msg/NavSatFix", "sensors.b.covariance:=1.0")
	s.open(0).Message(rosmsg.Marshal(nil, &rosmsg.NavSatFix{Header: header}), 1e9)
	s.open(1).Message(rosmsg.Marshal(nil, &rosmsg.NavSatFix{Header: header, Longitude: 0.001}), 1e9)
	if east := s.measurements[1].Values[0]; math.Abs(east-111.3195) > 1e-3 {
		t.Errorf("the second receiver's first fix lies %v m east of the first's, want 111.3195", east)
	}
}
