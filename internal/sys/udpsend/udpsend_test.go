//go:build cgo

package udpsend

// test/ros has the same slow link under real RMWs.

import (
	"debug/elf"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/nettest"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

func TestASlowHostHoldsUpNoOtherDestination(t *testing.T) {
	if !nettest.Isolate(t, 5*time.Minute) {
		return
	}
	sender := filepath.Join(t.TempDir(), "sender")
	processtest.Run(t, nil, "cc", "-pthread", "-o", sender, "udpsend.c", "testdata/sender.c")
	here := nettest.Here(t)
	nettest.Link(here, nettest.NewHost(t))
	here.Run("tc qdisc add dev " + nettest.Device + " root tbf rate 10kbit burst 2k limit 10m")
	processtest.Run(t, nil, sender, nettest.NearAddress, nettest.FarAddress)
}

func TestLoadedLibrariesFindOurFunctions(t *testing.T) {
	program := testenv.Must(elf.Open(testenv.Must(os.Executable())(t)))(t)
	symbols := testenv.Must(program.DynamicSymbols())(t)
	testenv.Check(t, program.Close())
	for _, name := range []string{"sendmsg", "sendto"} {
		if !slices.ContainsFunc(symbols, func(s elf.Symbol) bool { return s.Name == name && s.Section != elf.SHN_UNDEF }) {
			t.Errorf("the program does not export %s", name)
		}
	}
}
