// Package version names this build.
package version

import "runtime/debug"

// String returns the module's version as the Go toolchain stamped it: a tag, or
// a pseudo-version that names the commit.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
