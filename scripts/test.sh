#!/bin/sh
# Runs every Go test, and says which were skipped and how many: test.sh GOTESTSUM
# Where the public recordings lie beside the checkout, a test that skips is a failure.
set -eu

log=$(mktemp)
trap 'rm -f "$log"' EXIT
"$1" --format pkgname --format-hide-empty-pkg --jsonfile "$log" -- -vet=off ./...

count() { grep -c "\"Action\":\"$1\".*\"Test\":" "$log" || true; }
skipped=$(count skip)
echo "$(count pass) passed, $(count fail) failed, $skipped skipped"
if [ "$skipped" -gt 0 ] && [ -d ../shared/data ]; then
	echo "no test may skip where the public recordings are present" >&2
	exit 1
fi
