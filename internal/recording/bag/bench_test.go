package bag

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// readAloneVariable makes the test binary read one bag and print its own status. Peak memory is measured in such
// a process because SQLite's lies outside Go's heap.
const readAloneVariable = "DRKF_TEST_READ_BAG"

func TestMain(m *testing.M) {
	if path := os.Getenv(readAloneVariable); path != "" {
		readThrough(path)
		must(os.Stdout.Write(must(os.ReadFile("/proc/self/status"))))
		return
	}
	m.Run()
}

func readThrough(path string) {
	r := must(Open(path))
	defer closeInput(r)
	for m, err := range r.Messages() {
		must(m, err)
	}
}

func peakMemoryMB(b *testing.B, path string) float64 {
	command := exec.CommandContext(b.Context(), os.Args[0])
	command.Env = append(os.Environ(), readAloneVariable+"="+path)
	status, err := command.Output()
	if err != nil {
		b.Skipf("peak memory is read from Linux's /proc: %v", err)
	}
	return must(strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)) / 1000
}

func writeIMU(b *testing.B, format Format, n int64) string {
	path := filepath.Join(b.TempDir(), "bag")
	w := must(Create(path, format))
	imu := rosmsg.Imu{Header: rosmsg.Header{FrameID: "imu_link"}}
	for i := range n {
		imu.Header.Stamp, imu.AngularVelocity.Z = rosmsg.TimeOf(i*5e6), 1/float64(i+1)
		check(b, w.Write("/imu", i*5e6, &imu))
	}
	check(b, w.Close())
	return path
}

// BenchmarkRead opens and reads a bag of IMU messages, and one ten times as long, whose peak-MB should be the same.
func BenchmarkRead(b *testing.B) {
	for _, format := range []Format{MCAP, SQLite} {
		for _, n := range []int64{100_000, 1_000_000} {
			b.Run(fmt.Sprint(format, "/", n), func(b *testing.B) {
				path := writeIMU(b, format, n)
				for b.Loop() {
					readThrough(path)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(n), "ns/message")
				b.ReportMetric(peakMemoryMB(b, path), "peak-MB")
			})
		}
	}
}
