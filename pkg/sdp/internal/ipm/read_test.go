package ipm

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/unicode"
)

const (
	header = "2\n2\n2 -1\n1 0.5\n"
	body   = "0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n2 2 1 1 0.0025\n"
	clean  = header + body
)

var cleanProblem = &Problem{
	Cost: []float64{1, 0.5}, Blocks: []int{2, -1},
	Entries: []Entry{{0, 0, 0, 1, -1}, {1, 0, 0, 0, 1}, {2, 0, 1, 1, 1}, {2, 1, 0, 0, 0.0025}},
}

func spellings(tb testing.TB) map[string]string {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	if err != nil {
		tb.Fatal(err)
	}
	return map[string]string{
		"clean":            clean,
		"comments":         "\"a title\"\n* 3 more\n" + header + "# between\n" + body + "% after\n",
		"trailing remark":  header + strings.Replace(body, "\n", " * F0\n", 1),
		"labels":           "2 = mDIM\n2=nBLOCK\n(2, -1) = bLOCKsTRUCT\n{+1.0,+5.0e-1}\n" + body,
		"commas and tabs":  header + strings.NewReplacer(" 1 ", ",1\t").Replace(body),
		"Fortran":          strings.NewReplacer("0.0025", "2.5D-03", "0.5", ".5d0").Replace(clean),
		"float indices":    header + strings.Replace(body, "2 2 1 1", "2.0 2.000e+00 1. 1", 1),
		"wrapped lists":    "2\n2\n2\n-1\n1\n0.5\n" + body,
		"blank lines":      strings.ReplaceAll(clean, "\n", "\n \n"),
		"CRLF and BOM":     "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":           wide,
		"no final newline": strings.TrimSpace(clean),
		"lower triangle":   strings.Replace(clean, "0 1 1 2", "0 1 2 1", 1),
		"both triangles":   clean + "0 1 2 1 -1\n",
	}
}

func TestReadTakesEverySpelling(t *testing.T) {
	for name, text := range spellings(t) {
		got, _, err := Read(strings.NewReader(text), "p.dat-s")
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if diff := cmp.Diff(cleanProblem, got); diff != "" {
			t.Errorf("%s: (-want +got)\n%s", name, diff)
		}
	}
}

var malformed = []struct{ text, want string }{
	{"", "p.dat-s:1: the file ends before the number of variables"},
	{"title\n2\n", `p.dat-s:1: the number of variables: "title" is not a whole number`},
	{"2 2\n", "p.dat-s:1: this line must hold one number"},
	{"-3\n", "p.dat-s:1: the problem has -3 variables"},
	{"2000000000\n1\n", "p.dat-s:1: the problem has 2000000000 variables; the solver takes 1 to 10000"},
	{"1\n99999999999999999999\n", "p.dat-s:2: the number of blocks: \"99999999999999999999\" is beyond the limit"},
	{"1\n1000000\n1 1\n", "p.dat-s:3: the file ends after 2 of the 1000000 block orders"},
	{"1\n1\n2000000000\n1\n", "p.dat-s:3: the blocks hold 4000000000000000000 numbers"},
	{"1\n1\n-2000000000\n1\n", "p.dat-s:3: the blocks hold 2000000000 numbers"},
	{"1\n1\n0\n", "p.dat-s:3: a block has order 0"},
	{"1\n1\n2.5\n", `p.dat-s:3: value 1 of the 1 block orders: "2.5" is not a whole number`},
	{"2\n2\n2 -1\n1\n" + body, "p.dat-s:5: the costs must number 2, but there are 1 before this line and 5 on it"},
	{"2\n2\n2 -1\n1,5 0,5\n" + body, "p.dat-s:4: the costs must number 2"},
	{header, "p.dat-s:4: the file ends before the first entry"},
	{clean + "1 1 2 2\n", "p.dat-s:9: an entry has 5 fields"},
	{clean + "1 1 2 2 0,5\n", "with decimal points"},
	{clean + "3 1 1 1 1\n", "p.dat-s:9: matrix 3 is outside 0 to 2"},
	{clean + "1 0 1 1 1\n", "p.dat-s:9: block 0 is outside 1 to 2"},
	{clean + "1 1 1 3 1\n", "p.dat-s:9: position (1, 3) is outside block 1"},
	{"1\n1\n-2\n1\n1 1 1 2 1\n", "p.dat-s:5: position (1, 2) is off the diagonal of block 1"},
	{clean + "1 1 x 2 1\n", `p.dat-s:9: row: "x" is not a whole number`},
	{clean + "1 1 2 2 NaN\n", `p.dat-s:9: value: "NaN" is not a finite number`},
	{clean + "1 1 2 2 1e999\n", "p.dat-s:9: value"},
	{clean + "1 1 1 1 1\n\n", "p.dat-s:9: line 6 has already set position (1, 1) of block 1 in matrix 1"},
	{clean + "0 1 2 1 7\n", "p.dat-s:9: line 5 has already set"},
}

func TestReadNamesTheLineAndTheFault(t *testing.T) {
	for _, c := range malformed {
		if _, _, err := Read(strings.NewReader(c.text), "p.dat-s"); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gave %v, want %q", c.text, err, c.want)
		}
	}
}

func TestReadRefusesAnEndlessLine(t *testing.T) {
	_, _, err := Read(strings.NewReader(clean+strings.Repeat("1", maxLineBytes+1)), "p.dat-s")
	if err == nil || !strings.Contains(err.Error(), "p.dat-s:9: the line is longer than") {
		t.Errorf("got %v", err)
	}
}

func TestReadDoesNotTakeAFailureForTheEnd(t *testing.T) {
	failure := errors.New("the disk is gone")
	text := clean + strings.Repeat("* padding\n", 20000)
	if _, _, err := Read(io.MultiReader(strings.NewReader(text), iotest.ErrReader(failure)), "p.dat-s"); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
}

func TestWriteMergesEntriesAndKeepsTheCommentText(t *testing.T) {
	p := &Problem{Cost: []float64{0.1}, Blocks: []int{2}, Entries: []Entry{{1, 0, 1, 0, 1}, {0, 0, 0, 0, 1e-300}, {1, 0, 0, 1, 2}}}
	var out strings.Builder
	if err := Write(&out, p, "two\r7 lines"); err != nil {
		t.Fatal(err)
	}
	if want := "* two\n* 7 lines\n1\n1\n2\n0.1\n0 1 1 1 1e-300\n1 1 1 2 3\n"; out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
	if _, comment, err := Read(strings.NewReader(out.String()), "p"); err != nil || comment != "two\n7 lines" {
		t.Errorf("read back the comment %q and %v", comment, err)
	}
}

// FuzzRead checks that whatever reads is valid, survives being written, and solves without a panic.
func FuzzRead(f *testing.F) {
	for _, text := range spellings(f) {
		f.Add([]byte(text))
	}
	for _, c := range malformed {
		f.Add([]byte(c.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, comment, err := Read(bytes.NewReader(data), "p")
		if err != nil {
			return
		}
		var out bytes.Buffer
		if err := Write(&out, p, comment); err != nil {
			t.Fatal(err)
		}
		again, _, err := Read(&out, "again")
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(canonical(p.Entries), canonical(again.Entries), cmpopts.EquateEmpty()); diff != "" {
			t.Fatal(diff)
		}
		total := len(p.Cost)
		for _, order := range p.Blocks {
			total += cells(order)
		}
		if total < 500 {
			if _, err := Solve(t.Context(), p, Settings{Tolerance: 1e-7, MaxIterations: 50}); err != nil {
				t.Fatal(err)
			}
		}
	})
}
