#!/bin/sh
# Packs the built programs as a Debian package: deb.sh BINARIES DIRECTORY PREFIX
# Under arm64.sh, it packs programs that were cross-built.
set -eu

binaries=$(realpath "$1") prefix=$3
mkdir -p "$2"
destination=$(realpath "$2")
field() { sed -n "s|.*<$1[^>]*>\(.*\)</$1>.*|\1|p" package.xml; }
email=$(sed -n 's/.*<maintainer email="\([^"]*\)".*/\1/p' package.xml)
version=$(field version) architecture=${DEB_HOST_ARCH:-$(dpkg --print-architecture)}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/drkf
umask 022
scripts/install.sh "$binaries" "$root$prefix" >/dev/null
"${STRIP:-strip}" "$root$prefix"/lib/drkf/*
install -D -m 644 LICENSE "$root/usr/share/doc/drkf/copyright"
mkdir -p "$root/DEBIAN" "$root/usr/share/bash-completion/completions" "$root/usr/share/zsh/vendor-completions"
${DRKF_EMULATOR:-} "$binaries/drkf" completion bash >"$root/usr/share/bash-completion/completions/drkf"
${DRKF_EMULATOR:-} "$binaries/drkf" completion zsh >"$root/usr/share/zsh/vendor-completions/_drkf"

# dpkg-shlibdeps wants a source package around it.
printf 'Source: drkf\n\nPackage: drkf\nArchitecture: any\n' >"$work/debian/control"
set --
if [ -n "${DRKF_SYSROOT:-}" ]; then
	export DPKG_ADMINDIR="$DRKF_SYSROOT/var/lib/dpkg"
	set -- --admindir="$DPKG_ADMINDIR" -l"$DRKF_SYSROOT/usr/lib/aarch64-linux-gnu" -l"$DRKF_SYSROOT/lib/aarch64-linux-gnu" -l"$DRKF_SYSROOT/lib"
fi
depends=$(cd "$work" && dpkg-shlibdeps -O --ignore-missing-info --warnings=0 "$@" "$root$prefix"/lib/drkf/*_node)
depends=${depends#shlibs:Depends=}

cat >"$root/DEBIAN/control" <<CONTROL
Package: drkf
Version: $version
Architecture: $architecture
Maintainer: $(field maintainer) <$email>
Installed-Size: $(du -sk "$root" | cut -f 1)
Depends: $depends
Section: science
Priority: optional
Description: distributionally robust Kalman filter for ROS 2
 $(field description)
CONTROL
dpkg-deb --root-owner-group -Zgzip --build "$root" "$destination/drkf_${version}_$architecture.deb"
