#!/bin/sh
# Unpacks this system's arm64 Fast DDS, and all that it needs, into a folder: sysroot.sh DIRECTORY
# apt keeps its state in that folder too, so the machine's own packages and architectures stay as they are.
set -eu

# The folder appears only when it is complete.
mkdir -p "$(dirname "$1")"
final=$(realpath "$1")
sysroot=$(mktemp -d "$final.XXXXXX")
trap 'rm -rf "$sysroot"' EXIT
chmod 755 "$sysroot"
state=$sysroot/apt
mkdir -p "$state/lists/partial" "$state/archives/partial"
: >"$state/status"

apt_arm64() {
	apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 \
		-o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state" "$@"
}

# A source that has nothing for arm64 is no reason to stop. If the one that matters fails, so does the next command.
apt_arm64 update || true
if ! apt_arm64 install -y --download-only --no-install-recommends libfastrtps-dev libfastcdr-dev libstdc++6 libc6-dev; then
	echo "apt has no arm64 Fast DDS; cross-building needs Debian, or an arm64 source such as Ubuntu's ports in sources.list" >&2
	exit 1
fi

# dpkg-shlibdeps reads this database to learn which package holds a library.
database=$sysroot/var/lib/dpkg
mkdir -p "$database/info"
: >"$database/status"
for deb in "$state"/archives/*.deb; do
	name=$(dpkg-deb --field "$deb" Package)
	dpkg-deb --vextract "$deb" "$sysroot" | sed "s|^\.|$final|; s|/\$||" >"$database/info/$name.list"
	dpkg-deb --control "$deb" "$state/control"
	for file in shlibs symbols; do
		if [ -e "$state/control/$file" ]; then cp "$state/control/$file" "$database/info/$name.$file"; fi
	done
	rm -r "$state/control"
	dpkg-deb --field "$deb" Package Version Architecture Maintainer Description >>"$database/status"
	printf 'Status: install ok installed\n\n' >>"$database/status"
done
rm -r "$state"

# An absolute link would lead to the machine's own files.
find "$sysroot" -type l -lname '/*' | while read -r link; do
	ln -sfnr "$sysroot$(readlink "$link")" "$link"
done
mv -T "$sysroot" "$final"
