package cleanup_test

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/sys/atomicfile"
	"github.com/drkf-ros/drkf/internal/sys/cleanup"
)

// TestMain makes the test binary into a program that starts two outputs, and then stops as DRKF_TEST_CHILD says.
func TestMain(m *testing.M) {
	behaviour := os.Getenv("DRKF_TEST_CHILD")
	if behaviour == "" {
		os.Exit(m.Run())
	}
	ctx := cleanup.OnSignals()
	file, err := atomicfile.Create("out.csv")
	recording, bagErr := bag.Create("out", bag.MCAP)
	if err != nil || bagErr != nil {
		os.Exit(3)
	}
	fmt.Println("started")
	switch behaviour {
	case "listens":
		<-ctx.Done()
	case "blocked":
		<-ctx.Done()
		fmt.Println("signalled")
		time.Sleep(time.Minute)
	case "prints":
		for err == nil {
			_, err = fmt.Println("more")
		}
	}
	file.Abort()
	recording.Abort()
	os.Exit(1)
}

func TestNoSignalLeavesTemporaryFiles(t *testing.T) {
	for _, c := range []struct {
		behaviour string
		signals   []syscall.Signal
		status    int
	}{
		{"listens", []syscall.Signal{syscall.SIGHUP}, 1},
		{"blocked", []syscall.Signal{syscall.SIGHUP}, 129},
		{"blocked", []syscall.Signal{syscall.SIGHUP, syscall.SIGHUP}, 129},
		{"blocked", []syscall.Signal{syscall.SIGTERM, syscall.SIGINT}, 130},
		{"prints", nil, 1},
	} {
		t.Run(fmt.Sprint(c.behaviour, c.signals), func(t *testing.T) {
			t.Parallel()
			self, err := os.Executable()
			check(t, err)
			// env undoes a nohup that the tests themselves may run under.
			child := exec.CommandContext(t.Context(), "env", "--default-signal=HUP", "DRKF_TEST_CHILD="+c.behaviour, self)
			child.Dir = t.TempDir()
			stdout, err := child.StdoutPipe()
			check(t, err)
			check(t, child.Start())
			lines := bufio.NewScanner(stdout)
			lines.Scan()
			if made, _ := filepath.Glob(child.Dir + "/*"); len(made) != 2 {
				t.Errorf("the child made %v", made)
			}
			for _, signal := range c.signals {
				check(t, child.Process.Signal(signal))
				lines.Scan()
			}
			check(t, stdout.Close())
			err = child.Wait()
			if left, _ := filepath.Glob(child.Dir + "/*"); left != nil || child.ProcessState.ExitCode() != c.status {
				t.Errorf("it ended with %v, and left %v", err, left)
			}
		})
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
