package msgdef

import (
	"os"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/msgs"
)

// must ends the test binary on an error in setting up.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestHashesEqualThoseOfROS(t *testing.T) {
	t.Setenv("AMENT_PREFIX_PATH", "")
	var file struct{ Hashes map[string]string }
	testenv.LoadWire(t, "type-hashes.json", &file)
	if len(file.Hashes) == 0 {
		t.Fatal("no hashes to compare")
	}
	for name, want := range file.Hashes {
		if got, err := Hash(name); got != want {
			t.Errorf("%s: got %s, %v; want %s", name, got, err, want)
		}
	}
}

func TestSchemaGivesBackItsType(t *testing.T) {
	for _, m := range rosmsg.All() {
		typ := must(Of(m))
		if got := must(FromSchema(typ.Name, typ.Schema())).Hash(); got != must(Hash(m.TypeName())) {
			t.Errorf("%s changed on its way through this schema:\n%s", typ.Name, typ.Schema())
		}
	}
}

func TestStateEstimateFileMatchesItsStruct(t *testing.T) {
	file := string(must(os.ReadFile(testenv.Path("msgs/msg/StateEstimate.msg"))))
	fromStruct := must(Of(new(msgs.StateEstimate)))
	if must(FromSchema(fromStruct.Name, file)).Hash() != fromStruct.Hash() {
		t.Errorf("StateEstimate.msg differs from its struct, which is:\n%s", fromStruct.text)
	}
}
