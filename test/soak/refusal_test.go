//go:build soak

package soak

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// The caps on each run of drkf. Processor time stands for speed, since it does not depend on the machine's load.
const (
	memoryCap  = 512 << 20
	fileCap    = 256 << 20
	secondsCap = 5
	wallCap    = time.Minute
)

const oneSensor = `
model: {type: constant_velocity, axes: [x, y], process_noise_density: 1.0}
sensors:
  position: {topic: position, type: ` + forgedType + `, measures: [x, y], fields: [point.x, point.y], covariance: 0.01}`

// forgery is a file, and words that its refusal must have. With no words, or those of a warning, the file must be read.
type forgery struct {
	name    string
	content []byte
	want    string
}

func repeat(s string, count int) string { return strings.Repeat(s, count) }

func replay(t *testing.T, args ...string) []string {
	return append([]string{"replay", paramstest.File(t, oneSensor)}, args...)
}

func TestForgedMCAPIsRefused(t *testing.T) {
	huge := recordHeader(opMessage, bombSize)
	hugeBomb := pack(t, "zstd", huge, bombSize)
	nested := message(fix)
	for range 2000 {
		nested = chunk("", uint64(len(nested)), nested)
	}
	wantRefusals(t, "forged.mcap", replay(t, "forged.mcap"), []forgery{
		{"sound", mcap(fixSchema, chunk("zstd", uint64(len(message(fix))), pack(t, "zstd", message(fix), 0))), ""},
		{"record length", mcap(fixSchema, recordHeader(opMessage, 1<<62)), "a record needs"},
		{"string length", mcap(fixSchema, record(opChannel, u16(2), u16(1), u32(1<<32-1))), "run past its end"},
		{"chunk length", mcap(fixSchema, chunk("", 1<<62, message(fix))), "over a limit"},
		{"length inside a message", mcap(fixSchema, message(slices.Concat(fix[:12], u32(1<<32-1), fix[16:]))), "malformed"},
		{"zstd bomb", mcap(fixSchema, chunk("zstd", bombSize, hugeBomb)), "over a limit"},
		{"zstd bomb said to be small", mcap(fixSchema, chunk("zstd", 100, hugeBomb)), "a record needs"},
		{"lz4 bomb", mcap(fixSchema, chunk("lz4", bombSize+uint64(len(huge)), pack(t, "lz4", huge, bombSize))), "over a limit"},
		{"many small bombs", mcap(fixSchema, bytes.Repeat(chunk("zstd", 9+1<<24, pack(t, "zstd", recordHeader(0x80, 1<<24), 1<<24)), 1000)), "over a limit"},
		{"chunks in chunks", mcap(fixSchema, nested), "cannot hold another chunk"},
	})
}

func TestForgedZstdBagsAreRefused(t *testing.T) {
	const frameStart = "\x28\xb5\x2f\xfd"
	layered := mcap(fixSchema, message(fix))
	for range 100 {
		layered = pack(t, "zstd", layered, 0)
	}
	wantRefusals(t, "forged.zstd", replay(t, "forged.zstd"), []forgery{
		{"sound", pack(t, "zstd", mcap(fixSchema, message(fix)), 0), ""},
		{"window length", []byte(frameStart + "\x00\xf8\x09\x00\x00x"), "window"},
		{"content length", slices.Concat([]byte(frameStart+"\xe0"), u64(1<<40), []byte("\x09\x00\x00x")), "size"},
		{"MCAP bomb", pack(t, "zstd", []byte(mcapMagic), bombSize), "over a limit"},
		{"sqlite bomb", pack(t, "zstd", sqlite(t, fix, ""), bombSize), "over a limit"},
		{"message bomb", pack(t, "zstd", mcap(fixSchema, message(pack(t, "zstd", fix, bombSize))), 0), "over a limit"},
		{"zstd in zstd", layered, "neither"},
	})
}

func TestForgedSQLiteIsRefused(t *testing.T) {
	sound := sqlite(t, fix, "")
	const messagesPage, pageSize = 3, 4096 // counted from zero
	// The row's length is forged to 2 GiB, in a cell put at the start of the page's free space.
	longRow := slices.Clone(sound)
	copy(longRow[messagesPage*pageSize+8:], "\x00\x0a\x87\xff\xff\xff\x00\x01\x09\x00\x01\x01\x8f\xff\xff\xfd\x68\x01\x01")
	wantRefusals(t, "forged.db3", replay(t, "forged.db3"), []forgery{
		{"sound", sound, ""},
		{"page length", slices.Concat(sound[:16], []byte{0xff, 0xff}, sound[18:]), "page size"},
		{"row length", longRow, "damaged"},
		{"message bomb", sqlite(t, pack(t, "zstd", fix, bombSize), ""), "over a limit"},
		{"computed message", sqlite(t, fix, rewriteTable("messages", "data BLOB", "data AS (zeroblob(500000000))")), "computed"},
		{"computed name", sqlite(t, fix, rewriteTable("topics", "name TEXT", "name AS (hex(zeroblob(400000000)))")), "computed"},
		{"endless view", sqlite(t, fix, "DROP TABLE messages; CREATE VIEW messages (id, topic_id, timestamp, data) AS "+
			"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i, 1, i, x'00' FROM n"), "not a rosbag2 file"},
		{"nested definition", sqlite(t, fix, rewriteTable("topics", "name TEXT", "name CHECK "+repeat("(", 1e6)+"1"+repeat(")", 1e6))),
			"warning: forged.db3: the recording was cut off or is damaged"},
	})
}

func TestForgedBagMetadataIsRefused(t *testing.T) {
	const start = "rosbag2_bagfile_information:\n  topics_with_message_count:\n  - topic_metadata:\n      offered_qos_profiles: "
	wantRefusals(t, "forged.yaml", replay(t, "forged.yaml"), []forgery{
		{"nested lists", []byte(start + repeat("[", 1e6)), "damaged"},
		{"alias bomb", []byte("k:\n" + laughs("[%s]", "*k%[2]d") + start + "*k12"), "damaged"},
		{"many values", []byte(start + "[" + repeat("a,", 8e6) + "a]"), "limit"},
	})
}

func TestForgedSchemasAreRefused(t *testing.T) {
	bag := func(schema string) []byte { return mcap(schema, message(fix)) }
	wantRefusals(t, "forged.mcap", replay(t, "forged.mcap"), []forgery{
		{"array length", bag(fixSchema + "float64[2000000000] x"), "exceed"},
		{"sequence length", mcap("string[] names\n"+fixSchema, message(slices.Concat(fix[:4], u32(1<<32-1), fix[4:]))), "malformed"},
		{"doubling types", bag(nestedSchema(29, "T%d a\nT%[1]d b")), "exceed"},
		{"nested types", bag(nestedSchema(1000, "T%d next")), "nest more than"},
		{"a type in itself", bag(fixSchema + "Fix[] again"), "contains itself"},
		{"long text", bag(fixSchema + repeat("# x\n", 2e6)), "limit"},
	})
}

func TestForgedParameterFilesAreRefused(t *testing.T) {
	file := func(parameters string) []byte { return []byte("drkf_node:\n  ros__parameters:\n" + parameters) }
	wantRefusals(t, "forged.yaml", []string{"design", "forged.yaml"}, []forgery{
		{"sound", testenv.Must(os.ReadFile(paramstest.File(t, circling)))(t), ""},
		{"many states", file("    model.type: linear\n    model.A: [" + repeat("0,", 1e6-1) + "0]"), "1000 states, beyond the limit of 500"},
		{"many values", file("    a: [" + repeat("0,", 1e7) + "0]"), "limit"},
		{"values up to the limit", file("    a: [" + repeat("0,", 1.49e6) + "0]"), "unknown parameter"},
		{"many keys", file("    a: {" + repeat("a,", 1.49e6) + "a}"), "limit"},
		{"many pairs", file("    a: [" + repeat("a: 0,", 1.49e6) + "0]"), "limit"},
		{"long file", file(repeat("#", 40<<20)), "limit"},
		{"alias bomb of lists", file(laughs("[%s]", "*k%[2]d")), "unknown parameter"},
		{"alias bomb of keys", file(laughs("{%s}", "a%d: *k%d")), "limit"},
		{"alias bomb of merges", file(laughs("{<<: [%s]}", "*k%[2]d")), "limit"},
		{"nested lists", file("    a: " + repeat("[", 1e6)), "depth"},
		{"nested keys", file("    a: " + repeat("{a: ", 5000) + repeat("}", 5000)), "limit"},
		{"a key in itself", file("    a: &a {a: *a}"), "limit"},
	})
}

func TestForgedCSVIsRefused(t *testing.T) {
	const start = "time,x,y\n1.0,0,0\n"
	wantRefusals(t, "forged.csv", replay(t, "--input", "position=forged.csv"), []forgery{
		{"sound", []byte(start + "1.1,0,0\n"), ""},
		{"long line", []byte(start + repeat("1", 100<<20)), "limit"},
		{"many columns", []byte("time" + repeat(",x", 1e5) + "\n1" + repeat(",0", 1e5) + "\n"), "columns"},
		{"open quote", []byte(start + `1.1,"` + repeat("0\n", 2e7)), "quot"},
		{"no data", []byte(repeat("title\n", 1e7)), "no row of numbers"},
		{"zstd bomb", pack(t, "zstd", []byte(start), bombSize), "zstd"},
	})
}

func TestForgedSDPAIsRefused(t *testing.T) {
	wantRefusals(t, "forged.dat-s", []string{"sdp", "forged.dat-s"}, []forgery{
		{"sound", []byte("1\n1\n1\n1\n0 1 1 1 1\n1 1 1 1 1\n"), ""},
		{"variable count", []byte("2000000000\n1\n1\n1\n"), "variables"},
		{"block count", []byte("1\n2000000000\n1\n1\n"), "blocks"},
		{"block order", []byte("1\n1\n2000000000\n1\n1 1 1 1 1\n"), "limit"},
		{"many large blocks", []byte("1\n1000000\n" + repeat("3000 ", 1e6) + "\n1\n1 1 1 1 1\n"), "limit"},
		{"index", []byte("1\n1\n1\n1\n1 1 2000000000 1 1\n"), "2000000000"},
		{"long line", []byte(repeat("1", 100<<20)), "limit"},
		{"many fields", []byte("1\n1\n1\n1\n" + repeat("1 ", 8e6)), "fields"},
		{"nested braces", []byte("1\n1\n" + repeat("{", 1e7)), "the file ends"},
	})
}

// wantRefusals saves each forgery under the given name, and runs drkf on it under the caps.
func wantRefusals(t *testing.T, file string, args []string, forgeries []forgery) {
	drkf := processtest.Binary(t, "drkf")
	for _, f := range forgeries {
		t.Run(f.name, func(t *testing.T) {
			dir := t.TempDir()
			testenv.Check(t, os.WriteFile(filepath.Join(dir, file), f.content, 0o600))
			state, said := runCapped(t, dir, drkf, args)
			first, _, _ := strings.Cut(said, "\n")
			t.Logf("%v in %.2f s: %.200s", state, (state.UserTime() + state.SystemTime()).Seconds(), first)
			refused := slices.Contains([]int{1, 2}, state.ExitCode()) && strings.Contains(said, "drkf: ") && !strings.Contains(said, "goroutine ")
			const longestRefusal = 8 << 10
			asWanted := refused
			if f.want == "" || strings.HasPrefix(f.want, "warning: ") {
				asWanted = state.Success()
			}
			if !asWanted || !strings.Contains(said, f.want) || len(said) > longestRefusal {
				t.Errorf("want %q; drkf printed %d bytes:\n%.600s", f.want, len(said), said)
			}
			if left := testenv.Must(os.ReadDir(dir))(t); len(left) != 1 {
				t.Errorf("temporary files were left: %v", left)
			}
		})
	}
}

// runCapped returns how a program ended, and its standard error. Its temporary files go in dir.
func runCapped(t *testing.T, dir, program string, args []string) (*os.ProcessState, string) {
	ctx, cancel := context.WithTimeout(t.Context(), wallCap)
	defer cancel()
	// The cap is on writable memory, as Go reserves far more address space than it uses.
	caps := []string{fmt.Sprint("--data=", memoryCap), fmt.Sprint("--fsize=", fileCap), fmt.Sprint("--cpu=", secondsCap), "--core=0", program}
	cmd := exec.CommandContext(ctx, "prlimit", append(caps, args...)...)
	var stderr strings.Builder
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), "TMPDIR="+dir), &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return cmd.ProcessState, stderr.String()
}
