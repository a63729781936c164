#!/bin/sh
# Installs, with apt, whatever one group of make targets needs and this machine lacks.
set -eu

missing=

# command_from PACKAGE COMMAND: the package is needed unless the command is there.
command_from() { command -v "$2" >/dev/null || missing="$missing $1"; }

# package PACKAGE: the package is needed unless it is installed.
package() { dpkg-query -W -f '${Status}' "$1" 2>/dev/null | grep -q 'ok installed' || missing="$missing $1"; }

has_fast_dds() {
	for prefix in $(echo "${AMENT_PREFIX_PATH:-}" | tr : ' ') /usr /usr/local; do
		if [ -d "$prefix/include/fastrtps" ] || [ -d "$prefix/include/fastdds" ]; then return 0; fi
	done
	return 1
}

case "${1:-}" in
build)
	command_from g++ g++
	has_fast_dds || missing="$missing libfastrtps-dev libfastcdr-dev"
	;;
test)
	package cyclonedds-dev
	command_from cyclonedds-tools idlc
	command_from openssl openssl
	command_from iproute2 tc
	command_from coinor-csdp csdp
	command_from sdpa sdpa
	command_from chromium chromium
	command_from flake8 flake8
	command_from mypy mypy
	command_from git git
	command_from dpkg-dev dpkg-shlibdeps
	;;
cyclone)
	package cyclonedds-dev
	command_from cyclonedds-tools idlc
	;;
arm64)
	command_from g++-aarch64-linux-gnu aarch64-linux-gnu-g++
	command_from qemu-user qemu-aarch64
	;;
npm)
	command_from npm npm
	;;
deb)
	command_from dpkg-dev dpkg-shlibdeps
	;;
bench)
	command_from sdpa sdpa
	command_from coinor-csdp csdp
	package libopenblas0-serial
	;;
soak)
	command_from nftables nft
	command_from iproute2 ip
	;;
*)
	echo "usage: $0 build|test|cyclone|arm64|npm|deb|bench|soak" >&2
	exit 2
	;;
esac

[ -n "$missing" ] || exit 0
if ! command -v apt-get >/dev/null; then
	echo "install this system's equivalent of these Debian packages, and run make again:$missing" >&2
	exit 1
fi
echo "installing:$missing" >&2
as_root=
[ "$(id -u)" = 0 ] || as_root=sudo
$as_root apt-get -qq update
# shellcheck disable=SC2086 # The list is meant to split.
$as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 install -y --no-install-recommends $missing >&2
