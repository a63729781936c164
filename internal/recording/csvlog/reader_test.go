package csvlog

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

var xy = [][]string{{"x"}, {"y"}}

// render reads the selected rows as "seconds values; seconds values".
func render(r *Reader) (string, error) {
	var rows []string
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return strings.Join(rows, "; "), nil
		}
		if err != nil {
			return "", err
		}
		stamp := strings.TrimSuffix(strings.TrimRight(string(AppendStamp(nil, row.Stamp)), "0"), ".")
		rows = append(rows, stamp+" "+strings.Trim(fmt.Sprintf("%.9g", row.Values), "[]"))
	}
}

// example is a log and what reading it must give.
type example struct {
	name, text string
	opts       Options
	wanted     [][]string // x and y if nil
	rows       string
	warning    string // part of the warnings, or empty for none
	err        string // part of the error, or empty for none
}

func (e example) read() (rows, warnings string, err error) {
	e.opts.Warn = func(message string) { warnings += message + "\n" }
	if e.wanted == nil {
		e.wanted = xy
	}
	r, err := NewReader(strings.NewReader(e.text), "log.csv", e.opts)
	if err == nil {
		err = r.Select(e.wanted)
	}
	if err == nil {
		rows, err = render(r)
	}
	return rows, warnings, err
}

func check(t *testing.T, examples []example) {
	t.Helper()
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			rows, warnings, err := e.read()
			switch {
			case e.err != "":
				if err == nil || !strings.Contains(err.Error(), e.err) {
					t.Errorf("got rows %q and error %v, want an error with %q", rows, err, e.err)
				}
			case err != nil:
				t.Fatal(err)
			case rows != e.rows:
				t.Errorf("got rows %q, want %q (warnings: %q)", rows, e.rows, warnings)
			case !strings.Contains(warnings, e.warning) || e.warning == "" && warnings != "":
				t.Errorf("got warnings %q, want %q", warnings, e.warning)
			}
		})
	}
}

// clean is what most examples hold.
const clean = "0.1 1.5 -2; 0.2 2.5 3"

var layouts = []example{
	{name: "plain", text: "t,x,y\n0.1,1.5,-2\n0.2,2.5,3\n"},
	{name: "no final newline", text: "t,x,y\n0.1,1.5,-2\n0.2,2.5,3"},
	{name: "mark and CRLF", text: "\ufefft,x,y\r\n0.1,1.5,-2\r\n0.2,2.5,3\r\n"},
	{name: "decimal commas", text: "t;x;y\n0,1;1,5;-2\n0,2;2,5;3\n"},
	{name: "quoted decimal commas", text: "t,x,y\n\"0,1\",\"1,5\",-2\n\"0,2\",\"2,5\",3\n"},
	{name: "decimal commas between spaces", text: "t x y\n0,1 1,5 -2\n0,2 2,5 3\n"},
	{name: "tabs", text: "t\tx\ty\n0.1\t1.5\t-2\n0.2\t2.5\t3\n"},
	{name: "comma and tab", text: "t,\tx,\ty\n0.1,\t1.5,\t-2\n0.2,\t2.5,\t3\n"},
	{name: "aligned", text: " time (s)   x [m]   y\n-------- ----- ---\n  0.1   1.5  -2\n  0.2   2.5   3\n"},
	{name: "sep line", text: "sep=;\nt;x;y\n0.1;1.5;-2\n0.2;2.5;3\n"},
	{name: "text cells", text: "t,note,x,y\n0.1,\"a, \"\"b\"\"\n3,4\",1.5,-2\n0.2,5\" wheel;c,2.5,3\n"},
	{name: "commas in a last note", text: "t,x,y,note\n0.1,1.5,-2,well, then\n0.2,2.5,3\n"},
	{name: "empty and comment rows", text: "# it's \"a log\n\nt,x,y\n,,\n0.1,1.5,-2\n  \n// 1,2,3\n0.2,2.5,3\n,,\n"},
	{name: "titles", text: "Run 7, north field\nRate,10,\n2024-02-01,,\n2024-02-01,Monday,\nt,x,y\n0.1,1.5,-2\n0.2,2.5,3\n"},
	{name: "time in the notes", text: "Time,12:30:00\nt,x,y\n0.1,1.5,-2\n0.2,2.5,3\n"},
	{name: "header in a comment", text: "# from the lab\n# timestamp tx ty\n0.1 1.5 -2\n0.2 2.5 3\n"},
	{name: "comment below the header", text: "t,x,y\n# time,y,x\n0.1,1.5,-2\n0.2,2.5,3\n"},
	{name: "units row", text: "t,x,y\nms,mm,[cm]\n100,1500,-200\n200,2500,300\n"},
	{name: "units in a comment", text: "t,x,y\n# ms,mm,m\n100,1500,-2\n200,2500,3\n"},
	{name: "names that are units", text: "A log, of speed\nt,v,a\n0.1,1.5,-2\n0.2,2.5,3\n", wanted: [][]string{{"v"}, {"a"}}},
	{name: "groups above names", text: ",position,\nt,x,y\n0.1,1.5,-2\n0.2,2.5,3\n"},
	{name: "names below groups", text: "time,velocity,,position (mm),\n,x,y,x,y\n0.1,9,9,1500,-2000\n0.2,9,9,2500,3000\n"},
	{name: "concatenated", text: "Log\nt,x,y\ns,m,m\n0.1,1.5,-2\n\ufeffLog\nt,x,y\ns,m,m\n0.2,2.5,3\n"},
	{name: "trailing separators", text: "t,x,y\n0.1,1.5,-2,\n0.2,2.5,3,\n"},
	{name: "pandas index", text: ",t,x,y\n0,0.1,1.5,-2\n1,0.2,2.5,3\n"},
	{name: "pandas time index", text: ",x,y\n0.1,1.5,-2\n0.2,2.5,3\n", warning: "taking \"\""},
	{name: "pandas without names", text: ",0,1,2\n0,0.1,1.5,-2\n1,0.2,2.5,3\n", warning: "by position"},
	{name: "numbered columns", text: "time,0,1\n0.1,1.5,-2\n0.2,2.5,3\n", warning: "by position"},
	{name: "no header", text: "0.1,1.5,-2\n0.2,2.5,3\n", warning: `by position from "column 2", "column 3"`},
	{name: "totals", text: "t,x,y\n0.1,1.5,-2\n0.2,2.5,3\nTotal,4,1\n", warning: "log.csv:4: skipping"},
	{name: "stray message", text: "t,x,y\n0.1,1.5,-2\nA message was lost!!!\n0.2,2.5,3\n", warning: "log.csv:3: skipping"},
	{name: "row without time", text: "t,x,y\n,7,7\n0.1,1.5,-2\n0.2,2.5,3\n", warning: "log.csv:2: skipping"},
	{name: "short row", text: "t,x,y,z\n0.1,1.5,-2\n0.2,2.5,3,4\n", warning: "log.csv:2: the row has 3 cells"},
	{name: "cut between cells", text: "t,x,y\n0.1,1.5,-2\n0.2,2.5,3\n0.3,3.", warning: "log.csv:4: skipping a line that is cut"},
	{name: "cut in a number", text: "t,x,y\n0.1,1.5,-2\n0.2,2.5,3\n0.3,3.5,1e-", warning: "cut short"},
	{name: "cut in quotes", text: "t,x,y\n0.1,1.5,-2\n0.2,2.5,3\n0.3,3.5,\"1", warning: "cut short"},
	{name: "cut by NULs", text: "t,x,y\n0.1,1.5,-2\n0.2,2.5,3\n0.3,3.5,4" + strings.Repeat("\x00", 2*maxLineBytes), warning: "cut short"},
}

func TestLayouts(t *testing.T) {
	for _, e := range layouts {
		e.rows = clean
		check(t, []example{e})
	}
}

func TestRefusals(t *testing.T) {
	check(t, []example{
		{name: "empty", text: "\n", err: "log.csv: the file is empty"},
		{name: "header only", text: "t,x,y\n", err: "no row of numbers"},
		{name: "workbook", text: "PK\x03\x04", err: "save the sheet as CSV"},
		{name: "bad cell", text: "t,x,y\n\n0.1,1,2\n0.2,abc,3\n", err: `log.csv:4: column "x": "abc" is not a number`},
		{name: "bad first row", text: "t,x,y\n0.1,a,b\n0.2,1,3\n", err: `log.csv:2: column "x"`},
		{name: "bad first row, no header", text: "0.1,a,b\n0.2,1,3\n0.3,1,3\n", err: `log.csv:1: column "column 2"`},
		{name: "bad last cell", text: "t,x,y\n0.1,1,2\n0.2,1,abc", err: "log.csv:3:"},
		{name: "spreadsheet error first", text: "x,y,t\n1,2,0.1\n#REF!,2,0.2\n", err: "log.csv:3:"},
		{name: "hexadecimal", text: "t,x,y\n0.1,0x1p2,2\n", err: "not a number"},
		{name: "overflow", text: "t,x,y\n0.1,1e999,2\n", err: "too large"},
		{name: "unquoted decimal commas", text: "t,x,y\n0,1,1,5,2,5\n", err: "6 cells where there are 3"},
		{name: "missing cell", text: "t,x,y\n0.1,1\n0.2,1,2\n", err: "log.csv:2: the row has 2 cells"},
		{name: "gap between spaces", text: "t x y z\n0.1 1 2 3\n0.2   2 3\n", err: "write a missing value as nan"},
		{name: "second header differs", text: "t,x,y\n0.1,1,2\nt,y,x\n0.2,1,2\n", err: "log.csv:3:"},
		{name: "open quote", text: "t,x,y,n\n0.1,1,2,\"a\n0.2,1,2,\"b\"\n", err: "log.csv:2: a quote opens"},
		{name: "long line", text: "t,x,y\n" + strings.Repeat("1", maxLineBytes+1), err: "log.csv:2: the line is longer"},
		{name: "many columns", text: strings.Repeat("1,", maxColumns+1), err: "limit of 16384 columns"},
		{name: "bad unit flag", opts: Options{Format: Format{TimeUnit: "weeks"}}, err: "--time-unit"},
		{name: "bad decimal flag", opts: Options{Format: Format{Decimal: "dot"}}, err: "--decimal"},
		{name: "bad period flag", opts: Options{Format: Format{Period: -1}}, err: "--period"},
	})
}

func TestNumbers(t *testing.T) {
	check(t, []example{
		{name: "missing", text: "t,x,y\n1,,NA\n2,nan,1\n3,2,#N/A\n4,,\n", rows: "1 NaN NaN; 2 NaN 1; 3 2 NaN; 4 NaN NaN"},
		{name: "infinite", text: "t,x,y\n1,-inf,1\n2,1,1\n", rows: "1 NaN 1; 2 1 1", warning: "infinite"},
		{name: "empty column", text: "t,x,y\n1,,1\n", rows: "1 NaN 1", warning: `no row has a value for "x"`},
		{name: "spellings", text: "t,x,y\n1,+.5,\u22121E-2\n2,3.,1e+2\n", rows: "1 0.5 -0.01; 2 3 100"},
		{name: "three decimals", text: "t,x,y\n1,1.234,2.345\n", rows: "1 1.234 2.345"},
		{name: "three decimals after commas", text: "t;x;y\n0,1;1,234;2,345\n", rows: "0.1 1.234 2.345"},
		{name: "thousands proved by the column", text: "t;x;y\n1;1.234,5;1 000,5\n2;2.000;1\n", rows: "1 1234.5 1000.5; 2 2000 1"},
		{name: "comma could be either", text: "t\tx\ty\n1\t1,234\t2\n", err: `log.csv:2: column "x": "1,234" may have`},
		{name: "point could be either", text: "t;x;y\n1;1.234;2\n", err: "--decimal"},
		{name: "other columns prove no thousands", text: "t;x;y\n0.5;1,234;2\n", err: "--decimal"},
		{name: "declared comma", text: "t;x;y\n1;1.234;2,345\n", opts: Options{Format: Format{Decimal: "comma"}}, rows: "1 1234 2.345"},
		{name: "against the declared", text: "t;x;y\n1;1,5;2\n", opts: Options{Format: Format{Decimal: "point"}}, err: "decimal mark"},
		{name: "perhaps cut", text: "t,x,y\n1,0,1.25\n2,0,1.25\n3,0,1.25\n4,0,1.2", rows: "1 0 1.25; 2 0 1.25; 3 0 1.25; 4 0 1.2", warning: "may be cut"},
	})
}

func TestExports(t *testing.T) {
	point := []string{"header.stamp.sec", "header.stamp.nanosec", "header.frame_id", "point.x", "point.y", "point.z"}
	const echo = "WARNING: topic [/p] does not appear to be published yet\n0,100000000,map,1.5,-2.0,0.0\n0,200000000,map,2.5,3.0,0.0\n"
	period := Options{Format: Format{Period: time.Second / 10}}
	const counted = "0 1.5 -2; 0.1 2.5 3"
	data := [][]string{{"data[1]"}, {"data[0]"}}
	check(t, []example{
		{name: "echo", text: echo, opts: Options{Fields: point}, rows: clean},
		{name: "echo of unknown type", text: echo, rows: clean, warning: "by position"},
		{name: "echo of another type", text: echo, opts: Options{Fields: point[:5]}, err: "6 cells, but the sensor's message type has 5"},
		{name: "echo without frame", text: strings.ReplaceAll(echo, "map", ""), opts: Options{Fields: point}, rows: clean},
		{name: "echo with numbered frame", text: strings.ReplaceAll(echo, "map", "1"), opts: Options{Fields: point}, rows: clean},
		{name: "echo without child frame", text: strings.ReplaceAll(echo, "map", "map,"), rows: clean, warning: "by position"},
		{name: "plain log of an echo's width", text: "1,5,7,0,0,0\n2,6,7,0,0,0\n", opts: Options{Fields: point}, rows: "1 5 7; 2 6 7", warning: "by position"},
		{name: "unstamped echo", text: "1.5,-2.0,0.0\n2.5,3.0,0.0\n", opts: Options{Format: period.Format, Fields: []string{"x", "y", "z"}}, rows: counted, warning: "100ms apart"},
		{name: "array", text: "0,-2.0,1.5\n0,3.0,2.5\n", opts: period, wanted: data, rows: counted, warning: "100ms apart"},
		{name: "array with a dimension", text: "xy,2,2,0,1.5,-2.0\nxy,2,2,0,2.5,3.0\n", opts: period, rows: counted, warning: "by position"},
		{name: "array with no label", text: "2,2,0,-2.0,1.5\n2,2,0,3.0,2.5\n", opts: period, wanted: data, rows: counted, warning: "apart"},
		{name: "array without period", text: "0,-2.0,1.5\n0,3.0,2.5\n", wanted: data, err: "--period"},
		{name: "array without period, by position", text: "0,1.0,1.5,2.0\n0,3.0,2.5,2.0\n", err: "--period"},
		{
			name: "rostopic", rows: clean, wanted: [][]string{{"point.x", "x"}, {"y"}},
			text: "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.point.x,field.point.y\n" +
				"150000000,1,100000000,map,1.5,-2\n250000000,2,200000000,map,2.5,3\n",
		},
		{name: "rostopic array", text: "%time,field.layout.data_offset,field.data0,field.data1\n100000000,0,-2,1.5\n200000000,0,3,2.5\n", wanted: data, rows: clean},
		{
			name: "stamps never set", rows: "1 1 2; 2 1 2; 3 1 2", warning: "always zero",
			text: "%time,field.header.stamp,field.x,field.y\n1000000000,0,1,2\n2000000000,0,1,2\n3000000000,0,1,2\n",
		},
		{
			name: "PlotJuggler", rows: clean,
			text: "__time,/imu/header/stamp,/imu/orientation/x,/odom/header/stamp/sec,/odom/header/stamp/nanosec," +
				"/odom/pose/pose/orientation/x,/odom/pose/pose/position/x,/odom/pose/pose/position/y,/odom/twist/twist/linear/x\n" +
				"0.11,,,0.000,100000000.000,9,1.5,-2,9\n0.15,0.14,9,,,,,,\n0.21,,,0.000,200000000.000,9,2.5,3,9\n",
		},
		{name: "PlotJuggler, unstamped topic", text: "__time,/imu/header/stamp,/a/data.0,/a/data[1]\n0.1,,-2,1.5\n0.15,0.14,,\n0.2,,3,2.5\n", wanted: data, rows: clean},
	})
}
