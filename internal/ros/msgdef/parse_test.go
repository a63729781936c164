package msgdef

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

func expectError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("the error is %v, want one with %q", err, words)
	}
}

func section(name, text string) string { return "\n=====\nMSG: " + name + "\n" + text }

func TestOnlyFieldsCount(t *testing.T) {
	plain := "string<=8[<=2] names\nuint8[4] id\nfloat64 gain\np/msg/Part[] parts" + section("p/Part", "")
	dressed := strings.ReplaceAll(`# A comment, with a field in it: int32 x
uint8 MODE=1
string GREETING = "a # b"
	string<=8[<=2]   names ["a=b", "#"]  # default
char[4] id#tight
float64 gain 1.5

Part[] parts`+section("p/msg/Part", "int8 ONLY_A_CONSTANT=-1"), "\n", "\r\n")
	if must(FromSchema("p/T", plain)).Hash() != must(FromSchema("p/msg/T", dressed)).Hash() {
		t.Error("comments, constants, defaults or spelling changed the type")
	}
}

// chain returns a schema that nests to the given depth, with each level holding the next as fields says.
func chain(depth int, fields string) string {
	var schema strings.Builder
	for i := 1; i < depth; i++ {
		name := fmt.Sprint("T", i)
		schema.WriteString(strings.ReplaceAll(fields, "NEXT", name) + section("p/"+name, ""))
	}
	return schema.String() + "int8 x"
}

func TestBadDefinitions(t *testing.T) {
	t.Setenv("AMENT_PREFIX_PATH", "")
	for schema, words := range map[string]string{
		"int8 x\nfloat64":                  `schema of p/T:2: "float64" is not a field`,
		"A a" + section("p/A", "double x"): `schema of p/T:4: "double" is neither a primitive`,
		"int8 x\nint8 x":                   "x is defined twice",
		"int8[0] x":                        "size 0 is not between",
		"int8[99999999999999999999] x":     "is not between",
		"int8[<=] x":                       "is not a type",
		"int8<=3 x":                        "only a string",
		"a/b/c/D x":                        "is not a type name",
		"Absent x":                         "source the workspace that installs p",
		"A a" + section("p/A", "T[] t"):    "p/msg/T contains itself",
		"int8 x" + section("../A", ""):     "is not a type name",
		chain(maxDepth+1, "NEXT a"):        "nest more than 32 deep",
		chain(30, "NEXT a\nNEXT[9] b"):     "would exceed 1024 MiB",
		strings.Repeat("#", maxText+1):     "the limit is",

		"T30 short\nT20 longer\n" + chain(maxDepth+1, "NEXT a"): "nest more than 32 deep",
	} {
		_, err := FromSchema("p/T", schema)
		expectError(t, err, words)
	}
}

// Each level holds the next twice, so visiting a type once for each use would take 2^31 steps.
func TestSharedTypesAreVisitedOnce(t *testing.T) {
	typ := must(FromSchema("p/T", chain(maxDepth, "NEXT[] a\nNEXT[] b")))
	must(typ.Extractor(nil))
	if must(FromSchema("p/T", typ.Schema())).Hash() != typ.Hash() {
		t.Error("the schema does not give back the type")
	}
}

func TestAmentIndex(t *testing.T) {
	overlay, underlay := t.TempDir(), t.TempDir()
	for path, text := range map[string]string{
		overlay + "/share/uwb/msg/Range.msg":   "\uFEFFstd_msgs/Header header\r\nAnchor anchor\r\n",
		underlay + "/share/uwb/msg/Range.msg":  "int8 outdated",
		underlay + "/share/uwb/msg/Anchor.msg": "float32 range",
		underlay + "/share/uwb/srv/Ping.srv":   "Anchor anchor\n---\nbool ok",
		underlay + "/share/uwb/srv/Typo.srv":   "int8 x\n---\nbool",
		underlay + "/share/uwb/srv/Half.srv":   "int8 x",
	} {
		must(0, os.MkdirAll(filepath.Dir(path), 0o777))
		must(0, os.WriteFile(path, []byte(text), 0o666))
	}
	t.Setenv("AMENT_PREFIX_PATH", strings.Join([]string{overlay, "", underlay}, string(filepath.ListSeparator)))
	for name, path := range map[string]string{
		"uwb/Range": "anchor.range", "uwb/srv/Ping_Request": "anchor.range", "uwb/srv/Ping_Response": "ok",
		"uwb/srv/Ping_Event": "response[0].ok",
	} {
		if _, err := must(Find(name)).Extractor([]string{path}); err != nil {
			t.Error(err)
		}
	}
	for name, words := range map[string]string{
		"uwb/srv/Typo": "Typo.srv:3:", "uwb/srv/Half": "needs a line ---", "uwb/msg/Absent": "share/uwb/msg/Absent.msg",
		"../../etc/T": "is not a type name", "Odometry": "write it as in nav_msgs/msg/Odometry",
	} {
		_, err := Find(name)
		expectError(t, err, words)
	}
}

func FuzzSchema(f *testing.F) {
	f.Setenv("AMENT_PREFIX_PATH", "")
	for _, m := range []rosmsg.Message{new(rosmsg.Path), new(rosmsg.DescribeParametersResponse), new(rosmsg.DiagnosticArray)} {
		f.Add(must(Of(m)).Schema(), "header.stamp.sec", rosmsg.Marshal(nil, m))
	}
	f.Fuzz(func(t *testing.T, schema, path string, data []byte) {
		typ, err := FromSchema("p/msg/T", schema)
		if err != nil {
			return
		}
		if hash := typ.Hash(); len(hash) != len("RIHS01_")+64 {
			t.Errorf("the hash is %s", hash)
		}
		if e, err := typ.Extractor([]string{path}); err == nil {
			_, _ = e.Extract(data)
		}
	})
}
