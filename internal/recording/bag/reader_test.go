package bag

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"
	"pgregory.net/rapid"

	"github.com/drkf-ros/drkf/internal/ros/msgdef"
	"github.com/drkf-ros/drkf/internal/testenv"
)

func TestRealBagsMatchTheirMetadata(t *testing.T) {
	for _, set := range []string{"bags", "robots"} {
		root := testenv.Data(t, set)
		before := snapshot(t, root)
		paths := must(filepath.Glob(filepath.Join(root, "*", metadataName)))
		if len(paths) == 0 {
			t.Fatalf("no bags in %s", root)
		}
		for _, path := range paths {
			t.Run(filepath.Base(filepath.Dir(path)), func(t *testing.T) { checkRealBag(t, path) })
		}
		expectUnchanged(t, root, before)
	}
}

func checkRealBag(t *testing.T, metaPath string) {
	r, err := Open(filepath.Dir(metaPath))
	check(t, err)
	defer closeInput(r)
	decoders := map[string]*msgdef.Extractor{}
	for _, topic := range r.Topics() {
		if typ, err := msgdef.FromSchema(topic.Type, topic.Schema); err == nil {
			decoders[topic.Name] = must(typ.Extractor(nil))
		} else if topic.Schema != "" {
			t.Error(err)
		}
	}
	counts := map[string]int64{}
	var last int64
	for m, err := range r.Messages() {
		check(t, err)
		if decoder := decoders[m.Topic.Name]; decoder != nil {
			_, err = decoder.Extract(m.Data)
			check(t, err)
		}
		if m.Time < last {
			t.Fatalf("time %d follows %d", m.Time, last)
		}
		last = m.Time
		counts[m.Topic.Name]++
	}
	var file map[string]map[string]any
	check(t, yaml.Unmarshal(must(os.ReadFile(metaPath)), &file))
	for _, item := range file["rosbag2_bagfile_information"]["topics_with_message_count"].([]any) {
		entry := item.(map[string]any)
		about, want := entry["topic_metadata"].(map[string]any), int64(entry["message_count"].(int))
		topic, err := r.Topic(about["name"].(string))
		check(t, err)
		if topic.Count != want || counts[topic.Name] != want || topic.Type != about["type"] {
			t.Errorf("%s: %s, %d listed, %d read; want %s, %d", topic.Name, topic.Type, topic.Count, counts[topic.Name], about["type"], want)
		}
	}
	if warnings := r.Warnings(); len(warnings) > 0 {
		t.Error(warnings)
	}
}

func TestRealBagReadsTheSameInBothFormats(t *testing.T) {
	want, _, err := read(testenv.Data(t, "bags/sqlite3_talker"))
	check(t, err)
	expect(t, testenv.Data(t, "bags/mcap_talker/talker.mcap"), want, "")
}

func TestWaysToNameABag(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		want := notes(10, 10)
		name := "run 1? #2 100%25 &mode=rw"
		dir := write(t, filepath.Join(t.TempDir(), name), format, want)
		check(t, os.Chmod(dir, 0o555))
		defer func() { check(t, os.Chmod(dir, 0o755)) }()
		file := filepath.Join(dir, name+"_0"+extensions[format])
		for _, path := range []string{dir, dir + "/", filepath.Join(dir, metadataName), file} {
			expect(t, path, want, "")
		}
		expect(t, save(t, "no-extension", must(os.ReadFile(file))), want, "")
		expect(t, save(t, "x.zstd", compress("zstd", must(os.ReadFile(file)))), want, "")
		t.Chdir(dir)
		expect(t, ".", want, "")
	})
}

func TestTopicFilter(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		all := notes(10, 10)
		path := write(t, filepath.Join(t.TempDir(), "bag"), format, all)
		want := slices.DeleteFunc(all, func(m recorded) bool { return m.Topic != "/b" })
		for _, name := range []string{"/b", "b"} {
			if got, warnings, err := read(path, name); !slices.Equal(got, want) || warnings != "" {
				t.Errorf("%s gave %d messages, %q, %v", name, len(got), warnings, err)
			}
		}
		_, _, err := read(path, "/a", "/imu")
		expectError(t, err, "has no topic /imu; it has:\n  /a (rcl_interfaces/msg/Log, 5 messages)\n  /b (")
	})
}

func TestStoppingEarlyAndReadingAgain(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		scratch := t.TempDir()
		path := save(t, "bag.zstd", compress("zstd", fileOf(t, format, notes(10, 10))))
		t.Setenv("TMPDIR", scratch)
		r := must(Open(path))
		for _, stop := range []int{3, 10} {
			n := 0
			for m, err := range r.Messages() {
				if check(t, err); m.Time != int64(10*n) {
					t.Fatalf("message %d has time %d", n, m.Time)
				}
				if n++; n == stop {
					break
				}
			}
		}
		check(t, r.Close())
		if left := must(os.ReadDir(scratch)); len(left) > 0 {
			t.Errorf("Close left %v", left)
		}
	})
}

// Whatever the times, and however messages fall into files and chunks, reading is a stable sort by time.
func TestMessagesComeInOrderOfTime(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		dir := t.TempDir()
		var want []recorded
		for number := range rapid.IntRange(1, 12).Draw(rt, "files") {
			file := mcapStart()
			for _, times := range rapid.SliceOfN(rapid.SliceOfN(rapid.Int64Range(0, 40), 0, 5), 0, 4).Draw(rt, "chunks") {
				start := len(want)
				for _, time := range times {
					want = append(want, recorded{"/a", time, fmt.Sprint(len(want))})
				}
				if records := (builder{}).messages(want[start:]); rapid.Bool().Draw(rt, "chunked") {
					file = file.chunk("", records)
				} else {
					file = append(file, records...)
				}
			}
			check(t, os.WriteFile(filepath.Join(dir, fmt.Sprintf("bag_%d.mcap", number)), file.end(), 0o666))
		}
		slices.SortStableFunc(want, func(a, b recorded) int { return cmp.Compare(a.Time, b.Time) })
		if got, _, err := read(dir); !slices.Equal(got, want) {
			rt.Fatalf("got %v, %v; want %v", got, err, want)
		}
	})
}

func TestOverlappingFilesOfBothFormats(t *testing.T) {
	want := notes(3000, 600) // more than a chunk in each file
	var parts [2][]recorded
	for i, m := range slices.Backward(want) {
		parts[i%2] = append(parts[i%2], m)
	}
	dir := filepath.Join(t.TempDir(), "bag")
	check(t, os.Mkdir(dir, 0o777))
	write(t, filepath.Join(dir, "bag_0.mcap"), MCAP, parts[0])
	write(t, filepath.Join(dir, "bag_1.db3"), SQLite, parts[1])
	expect(t, dir, want, "has no metadata.yaml")
}

func TestCompressionInMCAP(t *testing.T) {
	want := notes(50, 3000)
	for _, compression := range []string{"", "zstd", "lz4"} {
		file := mcapStart().chunk(compression, builder{}.messages(want[:30])).record(0x80, []byte("an extension")).
			chunk(compression, builder{}.messages(want[30:]))
		expect(t, save(t, "bag.mcap", file.end()), want, "")
	}
	packed := slices.Clone(want[:3])
	for i := range packed {
		packed[i].Data = string(compress("zstd", []byte(packed[i].Data)))
	}
	expect(t, save(t, "bag.mcap", mcapStart().messages(packed).end()), want[:3], "")
}

func TestFolderThatDiffersFromItsMetadata(t *testing.T) {
	want := notes(4, 10)
	replace := func(name, content string) func(string) error {
		return func(dir string) error { return os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666) }
	}
	for name, c := range map[string]struct {
		change  func(dir string) error
		warning string
	}{
		"empty":   {replace(metadataName, ""), "is not a bag's metadata"},
		"zeros":   {replace(metadataName, "\x00\x00\x00\x00\x00\x00\x00\x00"), "reading every .db3 and .mcap file"},
		"damaged": {replace(metadataName, "rosbag2_bagfile_information: [1"), "is damaged"},
		"huge":    {replace(metadataName, strings.Repeat("key: 1\n", maxKeys+1)), "more than 1000 keys"},
		"extra":   {replace("other.db3", ""), "does not list them: other.db3"},
		"missing": {
			replace(metadataName, "rosbag2_bagfile_information: {relative_file_paths: [bag/bag_0.mcap, bag_1.mcap], message_count: 9}"),
			"lists: bag_1.mcap",
		},
		"count": {
			replace(metadataName, "rosbag2_bagfile_information: {relative_file_paths: [bag_0.mcap.zstd], message_count: 9}"),
			"holds 4 messages, but its metadata.yaml says 9",
		},
		"renamed": {
			func(dir string) error { return os.Rename(dir+"/bag_0.mcap", dir+"/new.mcap") },
			"lists: bag_0.mcap",
		},
		"cut at a split": {
			func(dir string) error { return os.Rename(dir+"/"+metadataName, dir+"/bag_0.mcap.zstd") },
			"has no metadata.yaml",
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := write(t, filepath.Join(t.TempDir(), "bag"), MCAP, want)
			check(t, c.change(dir))
			expect(t, dir, want, c.warning)
		})
	}
}

func TestWhatIsNotABag(t *testing.T) {
	other := filepath.Join(t.TempDir(), "other.db3")
	db := must(openDatabase(other, unjournaled))
	must(db.Exec(`CREATE TABLE topics (id, name, type, serialization_format);
		CREATE VIEW messages AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i+1 FROM n)
		SELECT i id, 1 topic_id, i timestamp, '' data FROM n`))
	check(t, db.Close())
	for path, words := range map[string]string{
		filepath.Join(t.TempDir(), "absent"):         "absent: no such file",
		t.TempDir():                                  "holds no .db3 or .mcap file",
		save(t, "old.bag", []byte("#ROSBAG V2.0\n")): "ROS 1 bag",
		save(t, "log.csv", []byte("t,x\n0,1\n")):     "not a rosbag2 file",
		save(t, "robot.yaml", []byte("node: {}")):    "robot.yaml is not a bag's metadata",
		save(t, "empty.mcap", nil):                   "holds nothing",
		os.DevNull:                                   "not a regular file",
		other:                                        "lacks the tables",
	} {
		_, err := Open(path)
		expectError(t, err, words)
	}
}

func TestTopicsThatCannotBeTakenAtTheirName(t *testing.T) {
	file := mcapStart().messages(notes(2, 1)).
		record(opSchema, builder{}.uint16(2).string("foxglove.Log").string("protobuf").string("")).
		record(opChannel, builder{}.uint16(1).uint16(2).string("/a").string("protobuf").uint32(0)).
		record(opChannel, builder{}.uint16(2).uint16(2).string("/c\x1b[2J").string("protobuf").uint32(0))
	r := must(Open(save(t, "bag.mcap", file.end())))
	defer closeInput(r)
	if topic := must(r.Topic("/a")); topic.Type != "rcl_interfaces/msg/Log" || topic.Schema != "" {
		t.Errorf("/a is %+v", topic)
	}
	expectError(t, fmt.Errorf("%v", r.Warnings()), "topic /a was recorded with more than one type")
	_, err := r.Topic("/c\x1b[2J")
	expectError(t, err, `encoded as "protobuf"`)
	_, err = r.Topic("/d")
	expectError(t, err, "/c\uFFFD[2J")
}
