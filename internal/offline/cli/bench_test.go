package cli

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// cpuSeconds returns the mean processor time of a command on the longest run of real fixes.
// Unlike the time on the clock, it hardly depends on what else the machine is doing.
func cpuSeconds(b *testing.B, command string, flags ...string) float64 {
	args := append([]string{command, testenv.Path("config/fixed_radii.yaml"), "--input", testenv.Data(b, "uwb/nlos_a1/LS.csv")}, flags...)
	used := func() float64 {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			b.Fatal(err)
		}
		return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
	}
	before := used()
	for b.Loop() {
		if status := Run(b.Context(), args, io.Discard, io.Discard); status != 0 {
			b.Fatalf("exit status %d", status)
		}
	}
	return (used() - before) / float64(b.N)
}

// BenchmarkReplay times the whole command, from reading a 10 Hz log to printing CSV, with a robust solve at each step.
func BenchmarkReplay(b *testing.B) {
	const recorded = 259.2 // seconds
	b.ReportMetric(recorded/cpuSeconds(b, "replay"), "x-real-time")
}

func BenchmarkTune(b *testing.B) {
	b.Run("prediction", func(b *testing.B) { b.ReportMetric(cpuSeconds(b, "tune", "-o", os.DevNull), "cpu-s") })
	b.Run("truth", func(b *testing.B) {
		b.ReportMetric(cpuSeconds(b, "tune", "-o", os.DevNull, "--truth", testenv.Data(b, "uwb/nlos_a1/trajectory.csv")), "cpu-s")
	})
}

// childArgs holds, in the environment, the command line of a process that BenchmarkReplayMemory has started.
const childArgs = "DRKF_BENCHMARK_ARGS"

// BenchmarkReplayMemory gives the peak resident memory of a replay, each in a process of its own. It leaves out the program's
// own file: the kernel maps from 17 to 27 MB of that for the same run, by how the file came into its cache.
func BenchmarkReplayMemory(b *testing.B) {
	if args := os.Getenv(childArgs); args != "" {
		status := Run(b.Context(), strings.Split(args, "\n"), io.Discard, os.Stderr)
		usage, err := os.ReadFile("/proc/self/status")
		if status != 0 || err != nil {
			b.Fatalf("exit status %d, %v", status, err)
		}
		fmt.Println(string(usage))
		return
	}
	config := testenv.Path("config/fixed_radii.yaml")
	for _, format := range []bag.Format{bag.MCAP, bag.SQLite} {
		for _, messages := range []int{100_000, 1_000_000} {
			b.Run(fmt.Sprint(format, "/", messages), func(b *testing.B) {
				args := []string{"replay", config, bagOfFixes(b, format, messages)}
				for b.Loop() {
					peak, mapped := peakMegabytes(b, args...)
					b.ReportMetric(peak-mapped, "data-MB")
					b.ReportMetric(mapped, "program-MB")
					peak, mapped = peakMegabytes(b, append(args, "--report", os.DevNull)...)
					b.ReportMetric(peak-mapped, "data-MB-with-report")
				}
			})
		}
	}
}

// BenchmarkTuneMemory gives the peak resident memory of tuning a robot with an IMU at 200 Hz, wheels at 50 Hz and fixes at 10 Hz.
func BenchmarkTuneMemory(b *testing.B) {
	const robot = `drkf_node:
  ros__parameters:
    two_d_mode: true
    model: {type: rigid_body}
    sensors:
      imu: {type: sensor_msgs/msg/Imu, measures: [vyaw], covariance: 1.0e-4}
      wheels: {type: nav_msgs/msg/Odometry, measures: [vx, vy], covariance: 1.0e-4}
      fixes: {type: geometry_msgs/msg/PointStamped, measures: ["x", "y"], covariance: 0.01}
`
	for _, minutes := range []int{6, 60} {
		for _, noise := range []string{"auto", "given"} {
			b.Run(fmt.Sprint(minutes, "min/", noise), func(b *testing.B) {
				folder := b.TempDir()
				files := logsOfACircle(minutes)
				files["robot.yaml"] = []byte(robot)
				args := []string{"tune", filepath.Join(folder, "robot.yaml"), "-p", "noise:=" + noise, "-o", os.DevNull}
				for name, text := range files {
					if err := os.WriteFile(filepath.Join(folder, name), text, 0o600); err != nil {
						b.Fatal(err)
					}
					if sensor, isLog := strings.CutSuffix(name, ".csv"); isLog {
						args = append(args, "--input", sensor+"="+filepath.Join(folder, name))
					}
				}
				for b.Loop() {
					peak, _ := peakMegabytes(b, args...)
					b.ReportMetric(peak, "peak-MB")
				}
			})
		}
	}
}

func logsOfACircle(minutes int) map[string][]byte {
	random := rand.New(rand.NewPCG(1, 1))
	imu, wheels, fixes := []byte("time,vyaw\n"), []byte("time,vx,vy\n"), []byte("time,x,y\n")
	for k := range minutes * 60 * 200 {
		now := float64(k) / 200
		imu = fmt.Appendf(imu, "%.3f,%.4f\n", 100+now, 0.1+0.01*random.NormFloat64())
		if k%4 == 0 {
			wheels = fmt.Appendf(wheels, "%.3f,%.4f,%.4f\n", 100+now, 1+0.01*random.NormFloat64(), 0.01*random.NormFloat64())
		}
		if k%20 == 0 {
			fixes = fmt.Appendf(fixes, "%.3f,%.3f,%.3f\n", 100+now, 10*math.Sin(now/10)+0.2*random.NormFloat64(), 10-10*math.Cos(now/10)+0.2*random.NormFloat64())
		}
	}
	return map[string][]byte{"imu.csv": imu, "wheels.csv": wheels, "fixes.csv": fixes}
}

// peakMegabytes returns the peak resident memory of a command, and the part that maps files.
func peakMegabytes(b *testing.B, args ...string) (peak, mapped float64) {
	cmd := exec.CommandContext(b.Context(), os.Args[0], "-test.run=^$", "-test.bench=^BenchmarkReplayMemory$", "-test.benchtime=1x")
	cmd.Env = append(os.Environ(), childArgs+"="+strings.Join(args, "\n"))
	out, err := cmd.CombinedOutput()
	sizes := regexp.MustCompile(`(?s)VmHWM:\s*(\d+) kB.*RssFile:\s*(\d+) kB`).FindSubmatch(out)
	if err != nil || sizes == nil {
		b.Fatalf("%v\n%s", err, out)
	}
	if _, err := fmt.Sscan(string(sizes[1])+" "+string(sizes[2]), &peak, &mapped); err != nil {
		b.Fatal(err)
	}
	return peak / 1024, mapped / 1024
}

func bagOfFixes(b *testing.B, format bag.Format, messages int) string {
	path, random := filepath.Join(b.TempDir(), "bag"), rand.New(rand.NewPCG(1, 1))
	w, err := bag.Create(path, format)
	if err != nil {
		b.Fatal(err)
	}
	defer w.Abort()
	var fix rosmsg.PointStamped
	for k := 0; k < messages && err == nil; k++ {
		stamp := 1_700_000_000e9 + int64(k)*1e8
		fix.Header.Stamp = rosmsg.TimeOf(stamp)
		fix.Point.X, fix.Point.Y = 20*math.Sin(float64(k)/300)+random.NormFloat64(), random.NormFloat64()
		err = w.Write("/uwb/position", stamp, &fix)
	}
	if err == nil {
		err = w.Close()
	}
	if err != nil {
		b.Fatal(err)
	}
	return path
}
