#!/bin/sh
# Lays out an ament prefix: install.sh BINARIES PREFIX
set -eu

binaries=$1 prefix=$2
root=$(dirname "$0")/..
share=$prefix/share/drkf

install -d "$prefix/bin" "$prefix/lib/drkf" "$share/launch" "$share/config" "$share/msg" \
	"$prefix/share/ament_index/resource_index/packages"
install -m 755 "$binaries"/drkf "$binaries"/*_node "$prefix/lib/drkf"
ln -sf ../lib/drkf/drkf "$prefix/bin/drkf"
install -m 644 "$root"/launch/*.launch.py "$share/launch"
install -m 644 "$root"/config/*.yaml "$share/config"
install -m 644 "$root"/msgs/msg/*.msg "$share/msg"
install -m 644 "$root/package.xml" "$root/LICENSE" "$share"
install -m 644 "$root/scripts/setup.bash" "$share/setup.bash"
: >"$prefix/share/ament_index/resource_index/packages/drkf"

echo "Installed. To use it: source $share/setup.bash"
