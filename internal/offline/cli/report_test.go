package cli

import (
	"fmt"
	"html"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// between returns the part of a page from one text up to the next of another.
func between(page, from, to string) string {
	_, part, _ := strings.Cut(page, from)
	part, _, _ = strings.Cut(part, to)
	return part
}

func sectionOf(page, id string) string { return between(page, `<section id="`+id+`">`, "</section>") }

// wantDrawn checks, by section, the styles of the curves that its plots hold.
func wantDrawn(t *testing.T, page string, want map[string]string) {
	t.Helper()
	for id, styles := range want {
		for style := range strings.FieldsSeq(styles) {
			if !strings.Contains(sectionOf(page, id), `"style":"`+style+`"`) {
				t.Errorf("section %s draws no %s", id, style)
			}
		}
	}
}

func wantIn(t *testing.T, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Errorf("%q is missing from: %.2000s", text, got)
		}
	}
}

// reported replays with --report and --json, and returns the page's path and the summary.
func reported(t *testing.T, args ...string) (string, replay.Summary) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "replay.html")
	return path, asJSON[replay.Summary](t, append([]string{"replay", "--report", path}, args...)...)
}

// inCase returns the arguments that replay one of testdata's cases. Each input is SENSOR=FILE, or a bag.
func inCase(name string, inputs ...string) []string {
	folder := testenv.Path("testdata/cases/" + name)
	args := []string{filepath.Join(folder, "robot.yaml")}
	for _, input := range inputs {
		if sensor, file, isLog := strings.Cut(input, "="); isLog {
			args = append(args, "--input", sensor+"="+filepath.Join(folder, file))
		} else {
			args = append(args, filepath.Join(folder, input))
		}
	}
	return args
}

// firstRows returns a copy of the start of a log.
func firstRows(t *testing.T, path string, rows int) string {
	lines := strings.SplitAfter(contents(t, path), "\n")
	return scratchFile(t, filepath.Base(path), strings.Join(lines[:rows+1], ""))
}

func TestTheVerdictSaysWhatTheFindingsDo(t *testing.T) {
	t.Parallel()
	fixes, truth := circleLogs(t, 300)
	uwb := []string{scratchFile(t, "robot.yaml", overconfident), "--input", fixes, "--truth", truth}
	still := inCase("still-3d")
	for _, sensor := range []string{"wheels", "imu"} {
		still = append(still, "--input", sensor+"="+firstRows(t, testenv.Path("testdata/cases/still-3d/"+sensor+".csv"), 200))
	}
	for _, c := range []struct {
		args  []string
		level string
		texts []string
	}{
		{inCase("silent-sensor", "in.db3"), "error", []string{"Do not trust", "Sensor imu0: silent", "From 10 s"}},
		{inCase("no-gyro", "wheels=body.csv", "gnss=fix.csv"), "error", []string{"The heading is lost", "add vyaw", "sensors.wheels.measures, on line 7 of robot.yaml"}},
		{still, "error", []string{"Nothing measures z or vz", "add two_d_mode to robot.yaml, directly under ros__parameters"}},
		{uwb, "error", []string{"The filter is overconfident", "add noise: auto"}},
		{slices.Concat(uwb, []string{"-p", "noise:=auto", "-p", "sensors.uwb.covariance:=0.04"}), "good", []string{"can be trusted"}},
		{slices.Concat(still, []string{"-p", "two_d_mode:=true"}), "good", []string{"No fault found", "--truth"}},
	} {
		path, summary := reported(t, c.args...)
		verdict := html.UnescapeString(between(contents(t, path), `<div id="verdict"`, `<div class="tiles">`))
		wantIn(t, verdict, append(c.texts, `class="verdict `+c.level+`"`)...)
		if listed := strings.Count(verdict, `class="level"`); listed != len(summary.Findings) || summary.Findings == nil {
			t.Errorf("%s: the verdict lists %d faults, and --json has %q", c.args[0], listed, summary.Findings)
		}
		for _, f := range summary.Findings {
			wantIn(t, verdict, f.Message[1:], f.Advice)
		}
	}
}

func TestReportHasTheRunsWarningsButNoFolder(t *testing.T) {
	fixes := scratchFile(t, "fixes.csv", threeFixes+",1,2\n")
	path, _ := reported(t, uwbConfig, "--input", fixes)
	page := contents(t, path)
	wantIn(t, between(page, `<details id="warnings"`, "</details>"), "fixes.csv")
	if strings.Contains(page, filepath.Dir(fixes)) {
		t.Errorf("the page names the folder of %s", fixes)
	}
}

func TestReportShowsRadiiAndBiasesWithTheirUnits(t *testing.T) {
	path, _ := reported(t, append(inCase("parked", "in.db3"), "-p", "noise:=auto", "-p", "radii:=adaptive")...)
	page := contents(t, path)
	wantDrawn(t, page, map[string]string{"noise": "robust lasting", "calibration": "robust band"})
	wantIn(t, sectionOf(page, "noise"), "Radius of imu0", `"unit":"× nominal"`, `"unit":"s"`)
	wantIn(t, sectionOf(page, "calibration"), "<td>imu0.bias.vyaw</td><td>0.00", `"unit":"rad/s"`)
	wantIn(t, sectionOf(page, "states"), `"unit":"m"`, `"unit":"rad"`, `"unit":"m/s"`)
}

func TestReportOfATuning(t *testing.T) {
	t.Parallel()
	fixes, truth := circleLogs(t, 150)
	path := filepath.Join(t.TempDir(), "tuning.html")
	succeed(t, "tune", scratchFile(t, "robot.yaml", overconfident), "--input", fixes, "--truth", truth, "-o", os.DevNull, "--report", path)
	page := contents(t, path)
	wantDrawn(t, page, map[string]string{
		"trajectory": "robust kalman truth ellipse fixes", "error": "robust band", "consistency": "robust kalman",
		"comparison": "robust kalman", "radii": "robust chosen", "states": "robust kalman truth band",
	})
	wantIn(t, sectionOf(page, "drops"), `"shape":"bars"`)
	wantIn(t, between(page, `<div id="verdict"`, `<div class="tiles">`), "Tuning beats the starting file")
}

// Names that would run, or end the data round them, if they were not kept as text.
const markupState, markupSensor, markupFile = `"></script><script>alert(1)</script>`, `<b>s`, `<img src=x onerror=alert(1)>.yaml`

// markupReplay returns the arguments of a replay with those names, which has no position and no truth.
func markupReplay(t *testing.T) []string {
	config := scratchFile(t, markupFile, fmt.Sprintf(`drkf_node:
  ros__parameters:
    model: {type: linear, A: [1.0], states: ['%s'], process_noise_covariance: 0.01}
    sensors: {'%s': {C: [1.0], covariance: 0.001}}`, markupState, markupSensor))
	readings := "t,y0\n100.0,0\n" // The next row repeats it, and is dropped.
	for k := range 80 {
		readings += fmt.Sprintf("%.1f,%v\n", 100+float64(k)/10, math.Sin(float64(k*k)))
	}
	return []string{config, "--input", scratchFile(t, "<i>.csv", readings)}
}

func TestReportKeepsNamesAsTextAndNeedsNoPositionOrTruth(t *testing.T) {
	path, args := filepath.Join(t.TempDir(), "replay.html"), append([]string{"replay"}, markupReplay(t)...)
	if plain := succeed(t, args...); succeed(t, append(args, "--report", path)...) != plain {
		t.Error("--report changed the estimates")
	}
	page := between(contents(t, path), "<body>", "<footer>")
	for _, name := range []string{markupState, markupSensor + ":", markupFile, "<i>.csv"} {
		if strings.Contains(page, name) || !strings.Contains(html.UnescapeString(page), name) {
			t.Errorf("%s is not on the page as text", name)
		}
	}
	if found := regexp.MustCompile(`NaN|Inf|ZgotmplZ|<script>|https?:|id="trajectory"`).FindString(page); found != "" {
		t.Errorf("the page has %q", found)
	}
	wantDrawn(t, page, map[string]string{"states": "robust kalman band", "consistency": "robust", "radii": "robust", "drops": "dropped"})
}

func TestReportOfOneMeasurement(t *testing.T) {
	fixes, truth := circleLogs(t, 1)
	path, _ := reported(t, uwbConfig, "--input", fixes, "--truth", truth, "--time-unit", "s")
	if page := between(contents(t, path), "<body>", "<footer>"); strings.Contains(page, "NaN") || !strings.Contains(page, "The radii were not scored") {
		t.Errorf("got\n%s", page)
	}
}

// scan reads the first line of a tip that fits a format.
func scan(t *testing.T, tip []string, format string, values ...any) {
	t.Helper()
	fits := func(line string) bool {
		_, err := fmt.Sscanf(line, format, values...)
		return err == nil
	}
	if !slices.ContainsFunc(tip, fits) {
		t.Fatalf("the tip %q has no line like %q", tip, format)
	}
}

func TestReportZoomsAndShowsValuesInABrowser(t *testing.T) {
	t.Parallel()
	b := newBrowser(t)
	_, truth := circleLogs(t, 300) // 30 s on a circle of 5 m, at an angle of (100 + t)/4
	path, _ := reported(t, uwbConfig, "--input", truth, "--truth", truth, "-p", "noise:=auto")
	b.open(path)
	const blank = `[...document.querySelectorAll("figure")].filter(f => !f.querySelector("canvas")?.getContext("2d").getImageData(0, 0, 500, 140).data.some(v => v)).length`
	if count := evaluate[int](b, blank); count > 0 {
		t.Errorf("%d plots are blank", count)
	}
	near := func(what string, got, want, tolerance float64) {
		t.Helper()
		if math.Abs(got-want) > tolerance {
			t.Errorf("%s is %g, not within %g of %g", what, got, tolerance, want)
		}
	}
	timeAt := func(a area, share float64) (now float64) {
		t.Helper()
		scan(t, a.hover(share), "time %g s", &now)
		return now
	}

	var x, y float64
	states := b.plot("states")
	now := timeAt(states, 0.9)
	scan(t, states.hover(0.9), "Truth: %g m", &x)
	near("the time at 90% of the axis", now, 27, 0.6)
	near("the true x in the tip", x, 5*math.Cos((100+now)/4), 0.01)
	states.drag(0.2, 0.4)
	near("the time there, zoomed in on 6 to 12 s", timeAt(b.plot("states"), 0.9), 11.4, 0.6)
	errors := b.plot("error")
	near("the time there in another plot", timeAt(errors, 0.9), 11.4, 0.6)
	errors.doubleClick()
	near("the time there after a double click", timeAt(b.plot("states"), 0.9), 27, 0.6)

	plane := b.plot("trajectory")
	scan(t, plane.hover(0.3), "Truth: %g, %g m", &x, &y)
	near("the true x on the left of the map", x, -5, 1)
	near("its distance from the centre", math.Hypot(x, y), 5, 0.01)
	plane.drag(0.6, 0.9)
	scan(t, b.plot("trajectory").hover(0.3), "Truth: %g, %g m", &x, &y)
	if x < 0 || y > 0 {
		t.Errorf("zoomed in on the lower right, the map shows (%g, %g)", x, y)
	}

	for _, args := range [][]string{markupReplay(t), {uwbConfig, "--input", firstRows(t, truth, 1), "--time-unit", "s"}} {
		path, _ = reported(t, args...)
		b.open(path)
		if tip := b.plot("states").hover(0.5); len(tip) == 0 {
			t.Errorf("%s: no tip shows", args[0])
		}
		if count := evaluate[int](b, `document.querySelectorAll("img, i, b b").length`); count > 0 {
			t.Errorf("names have become %d elements", count)
		}
	}

	// The one complaint is provoked, to show that they are heard.
	evaluate[any](b, `console.error("probe")`)
	if len(b.complaints) != 1 || !strings.Contains(b.complaints[0], "probe") {
		t.Errorf("the browser complains of %q", b.complaints)
	}
}
