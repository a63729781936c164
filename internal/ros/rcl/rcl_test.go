package rcl

// These tests need no ROS. Those in test/ros run the bridge on a real rcl.

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func run(t *testing.T, program string, args ...string) {
	t.Helper()
	if output, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, output)
	}
}

func TestOutbox(t *testing.T) {
	program := filepath.Join(t.TempDir(), "outbox")
	run(t, "cc", "-pthread", "-o", program, "outbox.c", "testdata/outbox_test.c")
	run(t, program)
}

func TestAnRMWThatNeedsAnotherFastCDRIsRefused(t *testing.T) {
	prefix := t.TempDir()
	if err := os.Mkdir(filepath.Join(prefix, "lib"), 0o700); err != nil {
		t.Fatal(err)
	}
	library := func(name string, needs ...string) string {
		path := filepath.Join(prefix, "lib", name)
		run(t, "cc", append([]string{"-shared", "-o", path, "-Wl,--no-as-needed,-soname," + name, "-x", "c", os.DevNull, "-x", "none"}, needs...)...)
		return path
	}
	one, two := library("libfastcdr.so.1"), library("libfastcdr.so.2")
	maps := "7f00-7f01 r--p 00000000 fe:00 12    " + one + "\n7f01-7f02 r-xp 00001000 fe:00 12    " + one + "\n"
	library("librmw_same.so", one)
	library("librmw_newer.so", two)
	library("librmw_neither.so")
	in := &Install{prefixes: []string{prefix}}
	for rmw, refused := range map[string]bool{"rmw_same": false, "rmw_neither": false, "rmw_newer": true} {
		err := in.checkLibraries(rmw, maps)
		if (err != nil) != refused || refused && !strings.Contains(err.Error(), "needs libfastcdr.so.2, which cannot be loaded beside this program's libfastcdr.so.1") {
			t.Errorf("%s: %v", rmw, err)
		}
	}
}

func TestALaterRCLIsAcceptedOnlyOnceChecked(t *testing.T) {
	defer func() { checkedVersion = "" }()
	prefix := t.TempDir()
	run(t, "sh", "-c", `cd "$0" && mkdir -p lib share/rcl && : >lib/librcl.so && echo '<package><version>10.1.3</version></package>' >share/rcl/package.xml`, prefix)
	for checked, accepted := range map[string]bool{"": false, "9.2.0": false, "10.0.3": false, "10.1.0": true} {
		checkedVersion = checked
		if _, err := Find(prefix, ""); (err == nil) != accepted {
			t.Errorf("checked against %q: %v", checked, err)
		}
	}

	// This prefix has no headers to agree with.
	check := exec.CommandContext(t.Context(), "./check.sh")
	check.Env = append(os.Environ(), "AMENT_PREFIX_PATH="+prefix)
	if flags, err := check.Output(); err == nil || len(flags) > 0 {
		t.Errorf("check.sh printed %q, with the error %v", flags, err)
	}
}
