package cli

import (
	"context"
	"fmt"
	"html"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// inBrowser loads a page, and returns its document and what it logged to the console.
func inBrowser(t *testing.T, path string) (document string, console []string) {
	t.Helper()
	var browser string
	for _, name := range []string{"google-chrome", "chromium-browser", "chromium"} {
		if found, err := exec.LookPath(name); err == nil {
			browser = found
		}
	}
	if browser == "" {
		t.Skip("chromium is not on PATH, so the report is not loaded in a browser")
	}
	profile, err := os.MkdirTemp("", "drkf-browser")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(profile) }() // The browser's helpers may still be writing there.
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + profile, "--enable-logging=stderr", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	var log strings.Builder
	cmd := exec.CommandContext(ctx, browser, append(args, "file://"+path)...)
	cmd.Stderr, cmd.WaitDelay = &log, 30*time.Second
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", browser, err, &log)
	}
	return string(out), regexp.MustCompile(`.*:CONSOLE.*`).FindAllString(log.String(), -1)
}

// drawn lists, by class, the curves that a section's plots hold.
func drawn(page, id string) map[string]bool {
	_, section, _ := strings.Cut(page, `<section id="`+id+`">`)
	section, _, _ = strings.Cut(section, "</section>")
	classes := map[string]bool{}
	for _, match := range regexp.MustCompile(`\n<path class="(\w+)" d="M[^"]+"`).FindAllStringSubmatch(section, -1) {
		classes[match[1]] = true
	}
	return classes
}

func wantDrawn(t *testing.T, page string, want map[string]string) {
	t.Helper()
	for id, classes := range want {
		for _, class := range strings.Fields(classes) {
			if !drawn(page, id)[class] {
				t.Errorf("section %s draws %v, and no %s", id, drawn(page, id), class)
			}
		}
	}
}

func TestReportOfATuningLoadsInABrowser(t *testing.T) {
	t.Parallel()
	fixes, truth := circleLogs(t, 150)
	path := filepath.Join(t.TempDir(), "tuning.html")
	succeed(t, "tune", scratchFile(t, "robot.yaml", overconfident), "--input", fixes, "--truth", truth, "-o", os.DevNull, "--report", path)
	// The last path is broken on purpose: its complaint shows that the console is heard.
	document, console := inBrowser(t, scratchFile(t, "probe.html", contents(t, path)+`<svg><path d="probe"/></svg>`))
	if len(console) != 1 || !strings.Contains(console[0], "probe") {
		t.Errorf("the console has %q; want only the probe's error", console)
	}
	wantDrawn(t, document, map[string]string{
		"trajectory": "robust kalman truth ellipse fixes", "error": "robust band", "consistency": "robust kalman",
		"comparison": "robust kalman", "radii": "robust chosen", "states": "robust kalman truth band",
	})
	if len(drawn(document, "drops")) == 0 || !strings.Contains(document, "Tuning beats the starting file") {
		t.Error("the page lacks the outliers or the verdict")
	}
}

func TestReportKeepsNamesAsTextAndNeedsNoPositionOrTruth(t *testing.T) {
	const state, sensor, file = `"><script>alert(1)</script>`, `<b>s`, `<img src=x onerror=alert(1)>.yaml`
	config := scratchFile(t, file, fmt.Sprintf(`drkf_node:
  ros__parameters:
    model: {type: linear, A: [1.0], states: ['%s'], process_noise_covariance: 0.01}
    sensors: {'%s': {C: [1.0], covariance: 0.1}}`, state, sensor))
	readings := "t,y0\n100.0,0\n" // The next row repeats it, and is dropped.
	for k := range 80 {
		readings += fmt.Sprintf("%.1f,%v\n", 100+float64(k)/10, math.Sin(float64(k*k)))
	}
	path := filepath.Join(t.TempDir(), "replay.html")
	args := []string{"replay", config, "--input", scratchFile(t, "<i>.csv", readings)}
	if plain := succeed(t, args...); succeed(t, append(args, "--report", path)...) != plain {
		t.Error("--report changed the estimates")
	}
	page := contents(t, path)
	for _, name := range []string{state, sensor, file, "<i>.csv"} {
		if strings.Contains(page, name) || !strings.Contains(html.UnescapeString(page), name) {
			t.Errorf("%s is not on the page as text", name)
		}
	}
	if found := regexp.MustCompile(`NaN|Inf|ZgotmplZ|<script|https?:|id="trajectory"`).FindString(page); found != "" {
		t.Errorf("the page has %q", found)
	}
	wantDrawn(t, page, map[string]string{"states": "robust kalman band", "consistency": "robust", "radii": "robust", "drops": "dropped"})
}

func TestReportOfOneMeasurement(t *testing.T) {
	fixes, truth := circleLogs(t, 1)
	path := filepath.Join(t.TempDir(), "replay.html")
	succeed(t, "replay", uwbConfig, "--input", fixes, "--truth", truth, "--time-unit", "s", "--report", path)
	if page := contents(t, path); strings.Contains(page, "NaN") || !strings.Contains(page, "The radii were not scored") {
		t.Errorf("got\n%s", page)
	}
}
