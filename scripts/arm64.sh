#!/bin/sh
# Runs a command with the settings under which Go builds for arm64, and under which the emulator finds its libraries:
#
#     scripts/arm64.sh .tools/arm64 go test -exec qemu-aarch64 ./pkg/sdp
#
# The folder is one that sysroot.sh has filled.
set -eu

DRKF_SYSROOT=$(realpath "$1")
shift
libraries=$DRKF_SYSROOT/usr/lib/aarch64-linux-gnu

export DRKF_SYSROOT GOARCH=arm64 CGO_ENABLED=1 CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++
export CGO_CFLAGS="-O2 -g --sysroot=$DRKF_SYSROOT" CGO_CXXFLAGS="-O2 -g --sysroot=$DRKF_SYSROOT"
export CGO_LDFLAGS="--sysroot=$DRKF_SYSROOT -L$libraries -Wl,-rpath-link,$libraries:$DRKF_SYSROOT/lib/aarch64-linux-gnu"
# A ROS 2 that is sourced has this machine's libraries, not the robot's.
unset AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH
if [ -e "$libraries/libfastdds.so" ]; then
	GOFLAGS="$(go env GOFLAGS) -tags=fastdds3"
	export GOFLAGS
fi
export DEB_HOST_ARCH=arm64 STRIP=aarch64-linux-gnu-strip
export QEMU_LD_PREFIX="$DRKF_SYSROOT" DRKF_EMULATOR=qemu-aarch64
exec "$@"
