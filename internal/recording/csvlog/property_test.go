package csvlog

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"github.com/drkf-ros/drkf/internal/testenv"
)

func readAll(t interface{ Fatal(...any) }, r *Reader, wanted [][]string) []Row {
	if err := r.Select(wanted); err != nil {
		t.Fatal(err)
	}
	var rows []Row
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return rows
		}
		if err != nil {
			t.Fatal(err)
		}
		row.Values = slices.Clone(row.Values)
		rows = append(rows, row)
	}
}

// Whatever encoding/csv writes comes back exactly, from a stream that trickles.
func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var file bytes.Buffer
		w := csv.NewWriter(&file)
		w.Comma = rapid.SampledFrom([]rune(",;\t")).Draw(t, "separator")
		w.UseCRLF = rapid.Bool().Draw(t, "CRLF")
		decimal := rapid.SampledFrom([]string{".", ","}).Draw(t, "decimal")
		local := func(number string) string { return strings.Replace(number, ".", decimal, 1) }

		records := [][]string{{"time (s)", "note", "x"}}
		var want []Row
		for range rapid.IntRange(1, 20).Draw(t, "rows") {
			stamp, x := rapid.Int64Min(-math.MaxInt64).Draw(t, "stamp"), rapid.Float64().Draw(t, "x")
			note := rapid.StringMatching(`([a-z][a-z ,;"\né]{0,8})?`).Draw(t, "note")
			records = append(records, []string{local(string(AppendStamp(nil, stamp))), note, local(strconv.FormatFloat(x, 'e', -1, 64))})
			want = append(want, Row{Stamp: stamp, Values: []float64{x}})
		}
		if err := w.WriteAll(records); err != nil {
			t.Fatal(err)
		}
		r, err := NewReader(iotest.OneByteReader(&file), "log.csv", Options{})
		if err != nil {
			t.Fatal(err)
		}
		got := readAll(t, r, xy[:1])
		if !slices.EqualFunc(got, want, func(a, b Row) bool { return a.Stamp == b.Stamp && slices.Equal(a.Values, b.Values) }) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestNanosecondsAgainstRationals(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		number := rapid.StringMatching(`[0-9]{1,20}(\.[0-9]{0,12})?(e[-+]?[12]?[0-9])?`).Draw(t, "number")
		unit := rapid.SampledFrom(decimalUnits).Draw(t, "unit")
		exact, _ := new(big.Rat).SetString(number)
		exact.Mul(exact, big.NewRat(int64(unit), 1))
		want, err := strconv.ParseInt(exact.FloatString(0), 10, 64)
		got, gotErr := nanoseconds(number, unit)
		if (err != nil) != (gotErr != nil) || err == nil && got != want {
			t.Fatalf("got %d, %v; want %d, %v", got, gotErr, want, err)
		}
	})
}

func TestRecordings(t *testing.T) {
	for _, c := range []struct {
		path, value      string
		timeAt, valueAt  int
		nanosecondsInOne int64
	}{
		{"uwb/los_a1/LS.csv", "y", 0, 2, 1},
		{"uwb/nlos_a1/trajectory.csv", "x", 0, 1, 1},
		{"uwb/los_b3/gnss.csv", "longitude", 2, 7, 1},
		{"highway/gyro.csv", "down", 0, 3, 1e9},
		{"highway/live_gnss_ublox.csv", "latitude", 0, 1, 1e9},
		{"robots/husky_ekf_node.csv", "yaw", 0, 4, 1e9},
		{"robots/jackal_ekf_node.csv", "x", 0, 1, 1e9},
	} {
		t.Run(c.path, func(t *testing.T) {
			path := testenv.Data(t, c.path)
			content, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			records, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
			if err != nil {
				t.Fatal(err)
			}
			r, err := Open(path, Options{Warn: func(message string) { t.Error(message) }})
			if err != nil {
				t.Fatal(err)
			}
			rows := readAll(t, r, [][]string{{c.value}})
			if err := r.Close(); err != nil || len(rows) != len(records)-1 || !slices.Equal(r.Columns(), records[0]) {
				t.Fatalf("%d rows of %q from %d lines; closing gave %v", len(rows), r.Columns(), len(records), err)
			}
			for _, row := range rows {
				record := records[row.Line-1]
				stamp, _ := new(big.Rat).SetString(record[c.timeAt])
				stamp.Mul(stamp, big.NewRat(c.nanosecondsInOne, 1))
				value, err := strconv.ParseFloat(record[c.valueAt], 64)
				if err != nil || value != row.Values[0] || stamp.FloatString(0) != strconv.FormatInt(row.Stamp, 10) {
					t.Fatalf("got %v from %q", row, record)
				}
			}
		})
	}
}

func TestAppendHeader(t *testing.T) {
	got := string(AppendHeader(nil, []string{"stamp", "=1+1", " @a", `a,"b"`, "a;-b", "a-b"}))
	if want := `stamp,'=1+1,"' @a","a,""b""","a;'-b",a-b` + "\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzReader(f *testing.F) {
	for _, e := range layouts {
		f.Add(e.text[:min(len(e.text), 200)], false)
	}
	f.Add("1,200000000,map,1.0,2.0\n", false)
	f.Add("xy,2,2,0,1.5,-2.0\nxy,2,2,0,2.5,3.0\n", true)
	f.Add("date,time,a.x_mm,/b/y\n13/01/2024,10:00:00+01,1,2\n", false)
	f.Add("__time,/a/header/stamp/sec,/a/header/stamp/nanosec,/a/x,/a/y\n1,2,3,4,5\n", false)
	f.Fuzz(func(t *testing.T, text string, hints bool) {
		var opts Options
		if hints {
			opts = Options{Format: Format{Period: time.Second}, ExpectedPeriod: time.Second, Fields: []string{"x", "y", "z"}}
		}
		r, err := NewReader(strings.NewReader(text), "log.csv", opts)
		if err == nil {
			err = r.Select(xy)
		}
		for line := 0; err == nil; {
			var row Row
			if row, err = r.Next(); err == nil && (row.Line < line || math.IsInf(row.Values[0], 0) || math.IsInf(row.Values[1], 0)) {
				t.Fatalf("got %v after line %d", row, line)
			}
			line = row.Line
		}
		if !errors.Is(err, io.EOF) && !strings.HasPrefix(err.Error(), "log.csv:") {
			t.Fatalf("the error does not name the file: %v", err)
		}
	})
}

// BenchmarkRead reads 100,000 rows of a stamp and three values with every
// digit, beside encoding/csv with strconv.
func BenchmarkRead(b *testing.B) {
	const rows, fields = 100_000, 4
	random := rand.New(rand.NewPCG(1, 2))
	log := AppendHeader(nil, []string{"stamp", "x", "y", "z"})
	for i := range int64(rows) {
		log = AppendStamp(log, 17e17+i*1e8)
		for range fields - 1 {
			log = strconv.AppendFloat(append(log, ','), random.NormFloat64(), 'g', -1, 64)
		}
		log = append(log, '\n')
	}
	run := func(name string, read func() error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := read(); !errors.Is(err, io.EOF) {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows*fields), "ns/field")
		})
	}
	run("csvlog", func() error {
		r, err := NewReader(bytes.NewReader(log), "log.csv", Options{})
		if err == nil {
			err = r.Select([][]string{{"x"}, {"y"}, {"z"}})
		}
		for err == nil {
			_, err = r.Next()
		}
		return err
	})
	run("standard", func() error {
		r := csv.NewReader(bytes.NewReader(log))
		r.ReuseRecord = true
		_, err := r.Read()
		for err == nil {
			var record []string
			record, err = r.Read()
			for i := 0; i < len(record) && err == nil; i++ {
				_, err = strconv.ParseFloat(record[i], 64)
			}
		}
		return err
	})
}
