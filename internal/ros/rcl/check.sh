#!/bin/sh
# Compares abi.h with the headers of the sourced ROS 2 distro. If they agree, it prints
# the -ldflags with which the nodes accept that distro's rcl. With no distro it prints nothing.
set -eu

version=
abi=$(dirname "$0")/abi.h
set --
IFS=:
for prefix in ${AMENT_PREFIX_PATH:-}; do
    if [ -z "$version" ] && [ -e "$prefix/lib/librcl.so" ]; then
        version=$(sed -n 's|.*<version>\(.*\)</version>.*|\1|p' "$prefix/share/rcl/package.xml")
    fi
    # Each package's headers are in a folder of its own.
    for folder in "$prefix"/include/*/; do
        [ ! -d "$folder$(basename "$folder")" ] || set -- "$@" -isystem "$folder"
    done
done
unset IFS

[ -n "$version" ] || exit 0
"${CC:-cc}" -fsyntax-only -x c -DDRKF_ROS_HEADERS "$@" "$abi"
echo "-X github.com/drkf-ros/drkf/internal/ros/rcl.checkedVersion=$version"
