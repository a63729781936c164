package msgdef

import (
	"encoding/hex"
	"reflect"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// The hashes and bytes here are those of robot_localization 3.8.3 on ROS 2 Jazzy, with the padding set to zero.

func TestNavSatServicesHaveTheHashesOfROS(t *testing.T) {
	t.Setenv("AMENT_PREFIX_PATH", "")
	for name, want := range map[string]string{
		"FromLL":      "db39e47b5738d4c5ba6c5907d334ada35899262fba4bd415aa06eefb4733840e",
		"FromLLArray": "b69619fe078f3b742eaab5923cc4a789c470c4483b7987f010a0566440c0cca1",
		"ToLL":        "ea9806b70e690a6727aa5e360606e4e569d33ae0a8bdf62f66fcbdc8ea1945ce",
		"SetDatum":    "dbb26d6fa555491d14d1de3fd0308f10bc139801b80ccb71511425ffc336c573",
	} {
		if got, err := Hash("robot_localization/srv/" + name); got != "RIHS01_"+want {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestNavSatServicesHaveTheBytesOfROS(t *testing.T) {
	const (
		header     = "00010000"
		two        = "0200000000000000"
		placeBytes = "000000000010484000000000000027c00000000000447f40"
		pointBytes = "000000000000f83f00000000000002c00000000000000840"
	)
	place, point := rosmsg.GeoPoint{Latitude: 48.125, Longitude: -11.5, Altitude: 500.25}, rosmsg.Point{X: 1.5, Y: -2.25, Z: 3}
	for m, body := range map[rosmsg.Message]string{
		&rosmsg.FromLLRequest{LlPoint: place}:                                placeBytes,
		&rosmsg.FromLLResponse{MapPoint: point}:                              pointBytes,
		&rosmsg.ToLLRequest{MapPoint: point}:                                 pointBytes,
		&rosmsg.ToLLResponse{LlPoint: place}:                                 placeBytes,
		&rosmsg.FromLLArrayResponse{MapPoints: []rosmsg.Point{point, point}}: two + pointBytes + pointBytes,
		&rosmsg.FromLLArrayRequest{LlPoints: []rosmsg.GeoPoint{place, {Latitude: -1, Longitude: 2, Altitude: 3}}}: two + placeBytes +
			"000000000000f0bf00000000000000400000000000000840",
		&rosmsg.SetDatumRequest{GeoPose: rosmsg.GeoPose{Position: place, Orientation: rosmsg.Quaternion{Z: 0.6, W: 0.8}}}: placeBytes +
			"00000000000000000000000000000000333333333333e33f9a9999999999e93f",
	} {
		if got := hex.EncodeToString(rosmsg.Marshal(nil, m)); got != header+body {
			t.Errorf("%s:\ngot  %s\nwant %s", m.TypeName(), got, header+body)
		}
		decoded := reflect.New(reflect.TypeOf(m).Elem()).Interface().(rosmsg.Message)
		if err := rosmsg.Unmarshal(must(hex.DecodeString(header+body)), decoded); err != nil || !reflect.DeepEqual(decoded, m) {
			t.Errorf("%s decoded as %+v, %v", m.TypeName(), decoded, err)
		}
	}
}
