#!/bin/sh
# Runs a command with the settings under which Go links the Fast DDS of the
# sourced ROS 2 distro. With no such copy, the system's is used.
#
#     internal/ros/dds/flags.sh go build ./cmd/drkf_node
set -eu

IFS=:
prefixes="${AMENT_PREFIX_PATH:-}:${CMAKE_PREFIX_PATH:-}"
found=
includes=
# A run path serves only the libraries that the program itself names, and Fast DDS needs Fast CDR found.
libraries=" -Wl,--no-as-needed"
for prefix in $prefixes; do
    [ -n "$prefix" ] || continue
    for lib in "$prefix/lib" "$prefix"/lib/*-linux-gnu* "$prefix/lib64"; do
        # A workspace built from source gives each of these a prefix of its own.
        for name in fastdds fastrtps fastcdr; do
            [ -e "$lib/lib$name.so" ] || continue
            [ "$name" = fastcdr ] || found=${found:-$name}
            includes="$includes -I$prefix/include/$name -I$prefix/include"
            # Fast CDR 2.3.5 leaves the slash out of the path that it installs to.
            [ ! -d "$prefix/include$name" ] || includes="$includes -I$prefix/include$name"
            libraries="$libraries -L$lib -Wl,-rpath,$lib"
        done
    done
done
unset IFS

if [ -n "$found" ]; then
    export CGO_CXXFLAGS="${CGO_CXXFLAGS:--O2 -g}$includes"
    export CGO_LDFLAGS="${CGO_LDFLAGS:--O2 -g}$libraries"
elif [ -e "$(cc -print-file-name=libfastdds.so 2>/dev/null)" ]; then
    found=fastdds # the system's is 3.x
fi
if [ "$found" = fastdds ]; then
    GOFLAGS="$(go env GOFLAGS) -tags=fastdds3"
    export GOFLAGS
    # Tags on the command line replace those in GOFLAGS, so the tag is added to them too.
    previous=
    for word; do
        shift
        [ "$previous" != -tags ] || word=$word,fastdds3
        set -- "$@" "$word"
        previous=$word
    done
fi
exec "$@"
