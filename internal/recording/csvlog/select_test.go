package csvlog

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestSelect(t *testing.T) {
	const body = "\n0.1,1.5,-2\n0.2,2.5,3\n"
	const swapped = "0.1 -2 1.5; 0.2 3 2.5"
	drive := [][]string{{"linear.x", "vx"}, {"angular.z", "vyaw"}}
	check(t, []example{
		{name: "case, spaces, units", text: "Time [s], Y (m) ,x_m" + body, rows: swapped},
		{name: "exact case first", text: "t,X,x" + body, wanted: [][]string{{"x"}, {"X"}}, rows: swapped},
		{name: "usual spellings", text: "t,Pos Y,posX" + body, rows: swapped},
		{name: "underscores", text: "t,v_y_m_s,V X" + body, wanted: [][]string{{"vx"}, {"vy"}}, rows: swapped},
		{name: "best name first", text: "t,x,east" + body, wanted: [][]string{{"east", "x"}}, rows: "0.1 -2; 0.2 3"},
		{name: "flattened path", text: "t,odom_pose_position_y,odom_pose_position_x" + body, wanted: [][]string{{"position.x"}, {"position.y"}}, rows: swapped},
		{name: "end of a path", text: "t,y,x" + body, wanted: [][]string{{"point.x"}, {"point.y"}}, rows: swapped, warning: "taking column"},
		{name: "later name decides", text: "t,/a/point/x,/b/point/x" + body, wanted: [][]string{{"x", "b.point.x"}}, rows: "0.1 -2; 0.2 3"},
		{name: "variance is not the state", text: "t,var_x,y" + body, err: `no column for x; the columns are "t", "var_x", "y"`},
		{name: "ambiguous", text: "t,/a/x,/b/x" + body, err: `x could be any of the columns "/a/x", "/b/x"`},
		{name: "one column for two", text: "t,x,z" + body, wanted: [][]string{{"position.x"}, {"linear.x"}}, err: "could be position.x or linear.x"},
		{name: "position", text: "t,east,north" + body, rows: clean, warning: `by position from "east", "north"`},
		{name: "position, time last", text: "a,b,t\n1.5,-2,0.1\n2.5,3,0.2\n", rows: clean, warning: "by position"},
		{name: "position passes text", text: "t,tag,a,b\n0.1,A,1.5,-2\n0.2,B,2.5,3\n", rows: clean, warning: "by position"},
		{name: "a gyro's spellings", text: "t,gy,Gyroscope Z (rad/s)" + body, wanted: [][]string{{"vyaw"}, {"vpitch"}}, rows: swapped},
		{name: "position, same axes", text: "t,tag_x,tag_y" + body, rows: clean, warning: "by position"},
		{name: "position, other axes", text: "t,w_S_x,w_S_z" + body, wanted: [][]string{{"angular.z", "vyaw"}}, err: `do not show that it is "w_S_x"`},
		{name: "position, axis twice", text: "t,AccX,AsX" + body, wanted: [][]string{{"vroll"}}, err: `"AccX" is an acceleration`},
		{name: "a speed", text: "t,millis,speed" + body, wanted: [][]string{{"linear.x", "vx"}}, rows: "0.1 -2; 0.2 3", warning: `"speed" for vx`},
		{name: "position, a second clock", text: "t,uptime_ms,a" + body, wanted: [][]string{{"y0"}}, err: `"uptime_ms" is a time`},
		{name: "position, columns to spare", text: "t,battery,Tempo" + body, wanted: [][]string{{"vx"}}, err: `do not show that it is "battery"`},
		{name: "position, a likelier column", text: "t,n,wheel_speed" + body, wanted: [][]string{{"vx"}}, err: `do not show that it is "n"`},
		{name: "position, another quantity", text: "t,heading,b" + body, wanted: [][]string{{"vx"}, {"vyaw"}}, err: `"heading" is an angle`},
		{name: "position, degrees for metres", text: "t,lat,lon" + body, err: `"lat" is a latitude`},
		{name: "position, north first", text: "t,northing,easting" + body, err: `do not show that it is "northing"`},
		{name: "position, the first of several", text: "t,east,north,quality\n0.1,1.5,-2,7\n0.2,2.5,3,7\n", rows: clean, warning: "by position"},
		{name: "position, a TUM file", text: "1,5,6,0,0,0,0.6,0.8\n2,5,7,0,0,0,0.8,0.6\n", wanted: [][]string{{"x"}, {"y"}, {"yaw"}}, err: "hold a quaternion"},
		{name: "position, a quaternion", text: "t,x,y,z,w\n1,0,0,0.6,0.8\n", wanted: [][]string{{"roll"}, {"pitch"}, {"yaw"}}, err: "hold a quaternion"},
		{name: "letters, turn rate first", text: "t,w,v" + body, wanted: drive, err: `"w" is a turn rate`},
		{name: "letters, speed first", text: "t,v,w" + body, wanted: drive, rows: clean, warning: `by position from "v", "w"`},
		{name: "letters, wanted the other way", text: "t,v,w" + body, wanted: [][]string{{"vyaw"}, {"vx"}}, err: `"v" is a speed`},
		{name: "letters, a body's speeds", text: "t,u,v,w\n1,2,3,4\n", wanted: [][]string{{"vx"}, {"vy"}, {"vz"}}, rows: "1 2 3 4", warning: "by position"},
		{name: "letters, north first", text: "t,N,E" + body, err: `do not show that it is "N"`},
		{name: "letters, east first", text: "t,E (m),N (m)" + body, rows: clean, warning: "by position"},
		{name: "letters, speeds north first", text: "t,vel_n,vel_e" + body, wanted: [][]string{{"vx"}, {"vy"}}, err: `that it is "vel_n"`},
		{name: "letters, joined", text: "t,vn,ve" + body, wanted: [][]string{{"vx"}, {"vy"}}, err: `that it is "vn"`},
		{name: "letters, joined, east first", text: "t,ve,vn" + body, wanted: [][]string{{"vx"}, {"vy"}}, rows: clean, warning: "by position"},
		{name: "letters, down", text: "t,e,n,d\n1,2,3,4\n", wanted: [][]string{{"x"}, {"y"}, {"z"}}, err: `that it is "d"`},
		{name: "letters, two wheels", text: "t,vl,vr" + body, wanted: drive, err: "one side"},
		{name: "position, two wheels", text: "t,left,right" + body, wanted: drive, err: "one side"},
		{name: "position, forward and left", text: "t,forward,left" + body, wanted: [][]string{{"vx"}, {"vy"}}, rows: clean, warning: "by position"},
		{name: "position, sideways first", text: "t,lateral,forward" + body, wanted: [][]string{{"vx"}, {"vy"}}, err: `that it is "lateral"`},
		{name: "position, longitude first", text: "t,gps_lon,gps_lat" + body, wanted: [][]string{{"latitude"}, {"longitude"}}, err: `that it is "gps_lon"`},
		{name: "position, latitude first", text: "t,gps_lat,gps_lon" + body, wanted: [][]string{{"latitude"}, {"longitude"}}, rows: clean, warning: "by position"},
		{name: "position, another value's name", text: "t,raw_flow,raw_level" + body, wanted: [][]string{{"level"}, {"flow"}}, err: `that it is "raw_flow"`},
		{name: "position, numbered backwards", text: "t,m2,m1" + body, err: `that it is "m1"`},
		{name: "position, degrees", text: "t,heading\n1,90\n", wanted: [][]string{{"yaw"}}, err: "(deg) or (rad)"},
		{name: "position, many turns", text: "t,heading (rad)\n1,90\n", wanted: [][]string{{"yaw"}}, rows: "1 90", warning: "by position"},
		{name: "too few", text: "t,a\n1,2\n", err: "too few columns"},
	})
}

func TestUnits(t *testing.T) {
	for heading, want := range map[string]string{
		"x (mm)": "0.18", "x_cm": "1.8", "x/mm": "0.18", "X in km": "180000", "x [ft]": "54.864", "x (µm)": "0.00018",
		"x (°)": "3.14159265", "x_degrees": "3.14159265", "x (deg/s)": "3.14159265", "x (km/h)": "50", "x_mm_per_s": "0.18",
		"x (m/s²)": "180", "x [m s^-2]": "180", "x (g)": "1765.197", "x (cm^2)": "0.018", "x [-]": "180",
	} {
		check(t, []example{{name: heading, text: "t," + heading + "\n1,180\n", wanted: xy[:1], rows: "1 " + want}})
	}
	check(t, []example{
		{name: "unknown", text: "t,x (furlong),y\n1,2,3\n", err: `unknown unit "furlong"`},
		{name: "by position", text: "t,a_mm,b (cm)\n1,2,3\n", rows: "1 0.002 0.03", warning: "by position"},
		{name: "inside a name", text: "t,a_mm_1,a_mm_2\n1,2,3\n", err: `"mm" in column "a_mm_1" may be a unit`},
		{name: "perhaps gravities", text: "t,ax_g,ay_g\n1,2,3\n", wanted: [][]string{{"y0"}, {"y1"}}, err: "may be a unit"},
		{name: "part of the wanted name", text: "t,Gap (mm),/motor/rpm\n1,2,3\n", wanted: [][]string{{"gap_mm"}, {"rpm"}}, rows: "1 2 3"},
		{name: "geographic", text: "t,lat (deg),lon_rad\n1,37,1\n", wanted: [][]string{{"latitude"}, {"longitude"}}, rows: "1 37 57.2957795"},
	})
}

func TestSelectPresent(t *testing.T) {
	wanted := [][]string{{"x"}, {"y"}, {"vx"}, {"yaw"}, {"twist.linear.z"}}
	for _, c := range []struct {
		header, rows string
		found        []int
	}{
		{"t,yaw,x\n", "1 3 2", []int{0, 3}},
		{"t,/o/twist/linear/x,/o/orientation/y\n", "1 2", []int{2}},
		{"t,x,z\n", "1 2", []int{0}},
		{"t,a,b\n", "", nil},
		{"", "", nil},
	} {
		r, err := NewReader(strings.NewReader(c.header+"1,2,3\n"), "truth.csv", Options{})
		if err != nil {
			t.Fatal(err)
		}
		found, err := r.SelectPresent(wanted)
		if err != nil || !slices.Equal(found, c.found) {
			t.Fatalf("%q: found %v, %v; want %v", c.header, found, err, c.found)
		}
		if rows, err := render(r); rows != c.rows || (err != nil) != (c.found == nil) {
			t.Errorf("%q: got %q, %v; want %q", c.header, rows, err, c.rows)
		}
	}
}

func TestTimeSpellings(t *testing.T) {
	for cell, want := range map[string]string{
		"1706794200.123456789":           "1706794200.123456789",
		"1706794200.1234567896":          "1706794200.12345679",
		"1706794200123.5":                "1706794200.1235",
		"1706794200123456":               "1706794200.123456",
		"1706794200123456789":            "1706794200.123456789",
		"1.706794200123456789e+18":       "1706794200.123456789",
		"-25e-2":                         "-0.25",
		"0e999999999999":                 "0",
		"2024-02-01T13:30:00.123456789Z": "1706794200.123456789",
		"2024-02-01 13:30:00,5":          "1706794200.5",
		"2024-02-01T22:30:00+09:00":      "1706794200",
		"2024-02-01 08:30:00 -0500":      "1706794200",
		"2024-02-01 13:30:00 UTC":        "1706794200",
		"20240201T133000Z":               "1706794200",
		"2024/02/01 1:30:00 PM":          "1706794200",
		"01.02.2024 13:30":               "1706794200",
		"1 Feb 2024 13:30:00":            "1706794200",
		"2/13/2024 00:00:00":             "1707782400",
		"13/02/2024":                     "1707782400",
		"13:30:00.25":                    "48600.25",
	} {
		check(t, []example{{name: cell, text: "time;x;y\n" + cell + ";1;2\n", opts: Options{Format: Format{Decimal: "point"}}, rows: want + " 1 2"}})
	}
}

func TestTimeColumns(t *testing.T) {
	log := func(header string, times ...string) string {
		return header + ",x,y\n" + times[0] + ",1.5,-2\n" + times[1] + ",2.5,3\n"
	}
	const epoch = "1706794200.9 1.5 -2; 1706794201.000000005 2.5 3"
	expect := func(period time.Duration) Options { return Options{ExpectedPeriod: period} }
	period := Options{Format: Format{Period: time.Second}}
	check(t, []example{
		{name: "ms", text: log("time (ms)", "100", "200"), rows: clean},
		{name: "µs in Latin-1", text: log("Time [\xb5s]", "1e5", "2e5"), rows: clean},
		{name: "ns", text: log("t_ns", "100000000", "200000000"), rows: clean},
		{name: "millis", text: log("millis", "100", "200"), rows: clean},
		{name: "unit after another word", text: log("t_rel_ms", "100", "200"), rows: clean},
		{name: "minutes", text: log("t (min)", "0.5", "1"), rows: "30 1.5 -2; 60 2.5 3"},
		{name: "unknown unit", text: log("t (ticks)", "1", "2"), err: `unknown unit "ticks"`},
		{name: "wrong unit", text: log("t (s)", "1706794200123456789", "1"), err: "check the unit"},
		{name: "pair", text: log("sec,nanosec", "1706794200,900000000", "1706794201,5"), rows: epoch},
		{name: "pair with a stem", text: log("stamp_nsec,stamp_sec", "900000000,1706794200", "5,1706794201"), rows: epoch},
		{name: "pair without header", text: "1706794200,900000000,1.5,-2\n1706794200,950000000,2.5,3\n", rows: "1706794200.9 1.5 -2; 1706794200.95 2.5 3", warning: "by position"},
		{name: "no pair", text: log("time_s,time_ms", "0.1,100", "0.2,200"), rows: clean, warning: "taking"},
		{name: "stamp before receipt", text: log("time,header.stamp", "7,0.1", "8,0.2"), rows: clean},
		{name: "time before temperature", text: log("T,time", "21,0.1", "21,0.2"), rows: clean},
		{name: "first column", text: log("Zeit", "0.1", "0.2"), rows: clean, warning: `taking "Zeit"`},
		{name: "chosen", text: log("time,gps", "7,0.1", "8,0.2"), opts: Options{Format: Format{TimeColumn: "GPS"}}, rows: clean},
		{name: "date and time", text: log("date,time", "2024-02-01,13:30:00.9", "2024-02-01,13:30:01.000000005"), rows: epoch},
		{name: "date and time between spaces", text: "date time x y\n2024-02-01 13:30:00.9 1.5 -2\n2024-02-01 13:30:01.000000005 2.5 3\n", rows: epoch},
		{name: "midnight", text: log("time", "23:59:59", "00:00:01"), rows: "86399 1.5 -2; 86401 2.5 3"},
		{name: "offset and zone name", text: log("time", "1970-01-01 01:00:00.1 +0100 CET", "1970-01-01 01:00:00.2 +0100 CET"), rows: clean},
		{name: "zone name alone", text: log("time", "2024-03-01 12:00:00.1 CST", "2024-03-01 12:00:00.2 CST"), err: "names its time zone"},
		{name: "ambiguous date", text: log("time", "01/02/2024 10:00", "01/02/2024 10:01"), err: `log.csv:2: column "time": "01/02/2024 10:00" may have the day or`},
		{name: "a later date decides", text: log("time", "12/02/2024", "13/02/2024"), rows: "1707696000 1.5 -2; 1707782400 2.5 3"},
		{name: "serial dates", text: log("time", "45323.5625", "45323.562512"), err: "serial dates"},
		{name: "minutes or hours", text: log("time", "30:00.1", "30:00.2"), err: "is not a time"},
		{name: "unlikely seconds", text: log("t", "100", "200"), err: "--time-unit"},
		{name: "nanoseconds since boot", text: log("t", "1000000000", "1010000000"), err: "--time-unit"},
		{name: "declared unit", text: log("t", "100", "200"), opts: Options{Format: Format{TimeUnit: "ms"}}, rows: clean},
		{name: "header before declared", text: log("t_s", "0.1", "0.2"), opts: Options{Format: Format{TimeUnit: "ms"}}, rows: clean},
		{name: "expected period", text: log("t", "100", "200"), opts: expect(time.Second / 10), rows: clean, warning: "units of 1ms"},
		{name: "expected slow", text: log("t", "0", "60"), opts: expect(time.Minute), rows: "0 1.5 -2; 60 2.5 3"},
		{name: "expected far faster", text: log("t", "0", "1"), opts: expect(time.Millisecond), rows: "0 1.5 -2; 1 2.5 3", warning: "as seconds"},
		{name: "rounded", text: "t,x,y\n1.7E+18,1,2\n1.7E+18,1,2\n1.7E+18,1,2\n", rows: "1700000000 1 2; 1700000000 1 2; 1700000000 1 2", warning: "rounded"},
		{name: "no time", text: "x,y\n1,2\n3,4\n", err: "--period"},
		{name: "index is no time", text: ",x,y\n0,1,2\n1,3,4\n", err: "--period"},
		{name: "period", text: "x,y\n1,2\n,\n3,4\n", opts: period, rows: "0 1 2; 1 NaN NaN; 2 3 4", warning: "1s apart"},
		{name: "period, no header", text: "1,2\n3,4\n", opts: period, rows: "0 1 2; 1 3 4", warning: "1s apart"},
		{name: "period, but a time", text: log("t", "0.1", "0.2"), opts: period, rows: clean},
		{name: "declared none", text: "1,2,9\n3,4,9\n", opts: Options{Format: Format{Period: time.Second, TimeColumn: "none"}}, rows: "0 1 2; 1 3 4", warning: "1s apart"},
	})
}

func TestAListInOneCell(t *testing.T) {
	wanted := [][]string{{"x"}, {"pose.covariance[0]"}, {"pose.covariance[2]"}}
	for name, row := range map[string]string{
		"bagpy":       `1,7,"(0.5, 0.0, 1e-05)"`,
		"NumPy":       `1,7,[5.e-01 0.e+00 1.e-05]`,
		"NumPy, long": "1,7,\"[0.5 0.\n 1.e-05 0. 0. 0. 0. 0. 0.]\"",
		"rclpy":       `1,7,"array('d', [0.5, 0.0, 1e-05])"`,
		"a matrix":    `1,7,"[[0.5, 0.0], [1e-05, 0.5]]"`,
		"semicolons":  `1;7,0;[0.5, 0.0, 1e-05]`,
	} {
		header := strings.ReplaceAll("t,x,pose.covariance\n", ",", row[1:2])
		check(t, []example{{name: name, text: header + row + "\n", wanted: wanted, rows: "1 7 0.5 1e-05"}})
	}
	data := [][]string{{"data[0]"}, {"data[1]"}}
	check(t, []example{
		{name: "short or empty", text: "t,data (mm)\n1,[1 2]\n2,[3]\n3,\n", wanted: data, rows: "1 0.001 0.002; 2 0.003 NaN; 3 NaN NaN"},
		{name: "damaged", text: "t,data\n1,[1 2]\n2,[3 x]\n", wanted: data, err: `log.csv:3: column "data[0]": "[3 x]" is not a list`},
	})
}
