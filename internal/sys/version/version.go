// Package version tells which release a binary was built from.
package version

import (
	"runtime/debug"
	"strings"
)

// release is the version in package.xml.
const release = "0.1.0"

// String returns the module's version where the build recorded one, and else the release.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") && !strings.HasPrefix(info.Main.Version, "v0.0.0") {
		return info.Main.Version[1:]
	}
	return release
}
