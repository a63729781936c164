//go:build cgo

package install

import (
	"debug/elf"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

const module = "github.com/drkf-ros/drkf"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// clone returns a clean copy of the checked-out commit.
func clone(t *testing.T) string {
	if exec.Command("git", "-C", testenv.Path("."), "rev-parse", "HEAD").Run() != nil {
		t.Skip("the install routes start from a git checkout")
	}
	folder := filepath.Join(t.TempDir(), "drkf")
	processtest.Run(t, nil, "git", "clone", "-q", "file://"+testenv.Path("."), folder)
	return folder
}

// wantReplay checks that an installed drkf filters a log.
func wantReplay(t *testing.T, drkf, config string) {
	log := write(t, filepath.Join(t.TempDir(), "fixes.csv"), "t,x,y\n0.0,1,5\n0.1,1,5\n0.2,1,5\n")
	var summary struct {
		Estimates  int
		FinalState map[string]float64 `json:"final_state"`
	}
	check(t, json.Unmarshal([]byte(processtest.Run(t, nil, drkf, "replay", config, "--input", "uwb="+log, "--json")), &summary))
	if summary.Estimates != 3 || math.Abs(summary.FinalState["y"]-5) > 1e-9 {
		t.Errorf("replay gave %+v", summary)
	}
}

// wantPrefix checks that an ament prefix holds all that ROS looks for, and that its programs work.
func wantPrefix(t *testing.T, prefix string) {
	for _, path := range []string{
		"share/ament_index/resource_index/packages/drkf", "share/drkf/package.xml", "share/drkf/launch/drkf.launch.py", "lib/drkf/mpc_node",
	} {
		_, err := os.Stat(filepath.Join(prefix, path))
		check(t, err)
	}
	found := processtest.Run(t, nil, "bash", "-c", `source "$0/share/drkf/setup.bash" && command -v drkf`, prefix)
	wantReplay(t, strings.TrimSpace(found), filepath.Join(prefix, "share/drkf/config/uwb.yaml"))

	domain := rostest.Domain(t)
	transport, err := dds.Open(domain.Config())
	check(t, err)
	peer := rostest.NewNode(t, transport, ros.Options{Name: "peer"})
	estimates := rostest.Collect[rosmsg.Odometry](t, peer, "/odometry/filtered", ros.Reliable(10))
	rostest.Spin(t, peer)
	for _, node := range []string{"drkf_node", "sim_node"} {
		processtest.Start(t, domain.Environ(), filepath.Join(prefix, "lib/drkf", node),
			"--ros-args", "--params-file", filepath.Join(prefix, "share/drkf/config/tracking.yaml"))
	}
	if variance := estimates.Wait(t, 3)[2].Pose.Covariance[0]; !(variance > 0) {
		t.Errorf("the node published a variance of %v", variance)
	}
}

func TestMakeInstallAndDeb(t *testing.T) {
	t.Parallel()
	source, prefix, unpacked := clone(t), filepath.Join(t.TempDir(), "a prefix"), t.TempDir()
	processtest.Run(t, nil, "make", "-C", source, "install", "PREFIX="+prefix)
	_, noDpkg := exec.LookPath("dpkg-shlibdeps")
	var depends string
	if noDpkg == nil {
		processtest.Run(t, nil, "make", "-C", source, "deb")
		packages, _ := filepath.Glob(filepath.Join(source, "dist/drkf_*.deb"))
		if len(packages) != 1 {
			t.Fatalf("make deb made %q", packages)
		}
		processtest.Run(t, nil, "dpkg-deb", "--extract", packages[0], unpacked)
		depends = processtest.Run(t, nil, "dpkg-deb", "--field", packages[0], "Depends")
	}
	check(t, os.RemoveAll(source))

	t.Run("make install", func(t *testing.T) { wantPrefix(t, prefix) })
	t.Run("deb", func(t *testing.T) {
		if noDpkg != nil {
			t.Skip(noDpkg)
		}
		if !strings.Contains(depends, "libstdc++") || (os.Getenv("AMENT_PREFIX_PATH") == "" && !strings.Contains(depends, "libfast")) {
			t.Errorf("the package depends on %s", depends)
		}
		wantPrefix(t, filepath.Join(unpacked, "usr"))
	})
}

// release serves the commit as a version of the module from a folder, and returns an environment in which
// Go has no cgo, no network and an empty module cache. Its dependencies come from the real cache.
func release(t *testing.T, version string) []string {
	source, proxy := clone(t), t.TempDir()
	versions := filepath.Join(proxy, module, "@v")
	goMod, err := os.ReadFile(filepath.Join(source, "go.mod"))
	check(t, err)
	write(t, filepath.Join(versions, "list"), version+"\n")
	write(t, filepath.Join(versions, version+".info"), `{"Version": "`+version+`"}`)
	write(t, filepath.Join(versions, version+".mod"), string(goMod))
	processtest.Run(t, nil, "git", "-C", source, "archive", "--prefix", module+"@"+version+"/", "-o", filepath.Join(versions, version+".zip"), "HEAD")

	processtest.Run(t, nil, "go", "-C", source, "mod", "download")
	processtest.Run(t, nil, "go", "-C", source, "mod", "graph") // fetches the go.mod of modules that nothing here imports
	cache := strings.TrimSpace(processtest.Run(t, nil, "go", "env", "GOMODCACHE"))
	root := strings.TrimSpace(processtest.Run(t, nil, "go", "env", "GOROOT"))
	return append(os.Environ(), "CGO_ENABLED=0", "GOSUMDB=off", "GOFLAGS=-trimpath -modcacherw", "GOMODCACHE="+t.TempDir(),
		"GOPROXY=file://"+proxy+",file://"+filepath.Join(cache, "cache/download"), "GOTOOLCHAIN=local", "PATH="+filepath.Join(root, "bin")+":"+os.Getenv("PATH"))
}

func TestGoInstallAndImport(t *testing.T) {
	t.Parallel()
	const version = "v0.999.0"
	env, bin := release(t, version), t.TempDir()

	t.Run("go install", func(t *testing.T) {
		processtest.Run(t, append(env, "GOBIN="+bin), "env", "go", "-C", bin, "install", module+"/cmd/drkf@"+version)
		wantReplay(t, filepath.Join(bin, "drkf"), testenv.Path("config/uwb.yaml"))
		if got := processtest.Run(t, nil, filepath.Join(bin, "drkf"), "--version"); !strings.Contains(got, version[1:]) {
			t.Errorf("the version is %q", got)
		}
	})
	t.Run("an outside module", func(t *testing.T) {
		folder := t.TempDir()
		program, err := os.ReadFile("testdata/outside.go")
		check(t, err)
		write(t, filepath.Join(folder, "main.go"), string(program))
		write(t, filepath.Join(folder, "go.mod"), "module outside\n\ngo 1.26.0\n\nrequire "+module+" "+version+"\n")
		if got := processtest.Run(t, env, "env", "go", "-C", folder, "run", "-mod=mod", "."); got != "2.000 optimal\n" {
			t.Errorf("it printed %q", got)
		}
	})
}

func TestOfflineToolBuildsForARM(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "drkf")
	const quickly = "-gcflags=all=-N -l -dwarf=false" // no other build shares these packages
	processtest.Run(t, append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH=arm64"), "go", "-C", testenv.Path("."), "build", quickly, "-o", path, "./cmd/drkf")
	file, err := elf.Open(path)
	check(t, err)
	if check(t, file.Close()); file.Machine != elf.EM_AARCH64 {
		t.Errorf("it is for %v", file.Machine)
	}
}
