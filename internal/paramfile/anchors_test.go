package paramfile

import "testing"

func TestSlipsInTheAnchorsAreNamed(t *testing.T) {
	file := func(anchors string) []byte {
		return []byte("drkf_node: {ros__parameters: {model: {type: rigid_body}, sensors: {uwb: {measures: [range], anchors: " + anchors + "}}}}")
	}
	for anchors, want := range map[string]string{
		"[[0, 0, 2], [8, 0, 2]]":  "is a group",
		"{a: {x: 0, y: 0, z: 2}}": "write each anchor's place as a list",
		"{a: [0, 0]}":             "needs 3",
	} {
		_, err := FromText("robot.yaml", file(anchors))
		wantError(t, err, want)
	}
	for anchors, want := range map[string]string{
		"{a: [0, 0, 2], b: [8, 0, 2], c: [0, 0, 2]}":    "anchors.c has the same place as anchor a",
		"{a: [1, 1, 2], b: [9, 9, 1], c: [4, 4.01, 3]}": "lie on one line",
		"{a: [0, 0, 2], b: [40, 0, 2], c: [20, 2, 2]}":  "",
	} {
		loaded, err := FromText("robot.yaml", file(anchors))
		if err != nil {
			t.Fatal(err)
		}
		if want == "" {
			wantEqual(t, loaded.Warnings, nil)
		} else {
			wantWarning(t, loaded, want)
		}
	}
}
