package dds_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestFlagsPointAtTheSourcedDistro(t *testing.T) {
	for library, tagged := range map[string]bool{"fastrtps": false, "fastdds": true} {
		prefix := t.TempDir()
		lib := filepath.Join(prefix, "lib", "aarch64-linux-gnu")
		if err := os.MkdirAll(lib, 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(lib, "lib"+library+".so"), nil, 0o600); err != nil {
			t.Fatal(err)
		}
		// Fast CDR 2.3.5 installs its headers here.
		err := errors.Join(os.Mkdir(prefix+"/includefastcdr", 0o700), os.WriteFile(filepath.Join(lib, "libfastcdr.so"), nil, 0o600))
		if err != nil {
			t.Fatal(err)
		}
		cmd := exec.Command("sh", "flags.sh", "go", "env", "CGO_CXXFLAGS", "CGO_LDFLAGS", "GOFLAGS")
		cmd.Env = append(os.Environ(), "AMENT_PREFIX_PATH="+t.TempDir()+":"+prefix, "CMAKE_PREFIX_PATH=", "GOFLAGS=")
		out, err := cmd.CombinedOutput()
		got := string(out)
		if err != nil || !strings.Contains(got, "-I"+prefix+"/include/"+library) || !strings.Contains(got, "-rpath,"+lib) ||
			!strings.Contains(got, "-I"+prefix+"/includefastcdr") || strings.Contains(got, "-tags=fastdds3") != tagged {
			t.Errorf("%s: %v\n%s", library, err, got)
		}
	}
}
