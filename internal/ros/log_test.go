package ros_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
)

func TestLogGoesToTheConsoleAndRosout(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n := join(t, w, "n", "-r __ns:=/a/b")
		n.Log().Warnf("frame %s", "\x1b[2J")
		if got, want := n.Console.String(), "[WARN] [946684800.000000000] [a.b.n]: frame \uFFFD[2J\n"; got != want {
			t.Errorf("the console has %q, want %q", got, want)
		}
		late := join(t, w, "late", "")
		inbox := rostest.Collect[rosmsg.Log](t, late.Node, "/rosout", ros.Latched(10))
		drain(late)
		if got := inbox.Wait(t, 1)[0]; got.Level != rosmsg.LogWarn || got.Name != "a.b.n" || got.File != "log_test.go" {
			t.Errorf("/rosout has %+v", got)
		}
	})
}

func TestLogLevels(t *testing.T) {
	for args, want := range map[string]int{
		"":                                       4,
		"--log-level DeBuG":                      5,
		"--log-level b:=fatal":                   4,
		"--log-level a:=error --log-level debug": 2,
		"--log-level a.n:=warn --log-level a:=fatal": 3,
		"--disable-stdout-logs":                      0,
	} {
		rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
			n := join(t, w, "n", "-r __ns:=/a "+args)
			for _, logf := range []func(string, ...any){n.Log().Debugf, n.Log().Infof, n.Log().Warnf, n.Log().Errorf, n.Log().Fatalf} {
				logf("hello")
			}
			n.WantLogged(t, "hello", want)
		})
	}
}

func TestThrottlingIsPerKeyAndBounded(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n := join(t, w, "n", "")
		for range 25 {
			n.Log().Every(10*time.Second, "a").Infof("first")
			n.Log().Every(time.Minute, "b").Infof("second")
			time.Sleep(time.Second)
		}
		n.WantLogged(t, "first", 3)
		n.WantLogged(t, "second", 1)

		for i := range 5000 {
			n.Log().Every(time.Second, strconv.Itoa(i)).Infof("flood")
		}
		if got := strings.Count(n.Console.String(), "flood"); got > 1024 {
			t.Errorf("%d keys were kept", got)
		}
		time.Sleep(time.Second)
		n.Log().Every(time.Second, "new").Infof("after")
		n.WantLogged(t, "after", 1)
	})
}
