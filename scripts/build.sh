#!/bin/sh
# Builds the programs: build.sh DIRECTORY
set -eu

# From 1.21 on, Go fetches the toolchain that go.mod asks for.
case $(go env GOVERSION 2>/dev/null) in
"" | go1.? | go1.?.* | go1.1? | go1.1?.* | go1.20 | go1.20.*)
	echo "drkf needs Go $(sed -n 's/^go //p' go.mod) on the PATH, or Go 1.21 or later, which fetches it" >&2
	exit 1
	;;
esac

CGO_ENABLED=0 go build -trimpath -o "$1/" ./cmd/drkf
# The nodes load Jazzy's rcl, or the sourced distro's if its headers agree with theirs.
checked=$(internal/ros/rcl/check.sh 2>/dev/null) ||
	echo "The nodes will use Fast DDS on this distro, not its rcl. internal/ros/rcl/check.sh shows what differs." >&2
CGO_ENABLED=1 internal/ros/dds/flags.sh go build -trimpath -ldflags "$checked" -o "$1/" ./cmd/*_node
