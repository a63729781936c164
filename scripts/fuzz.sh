#!/bin/sh
# Runs every fuzz target for a time each, under a cap on memory: fuzz.sh DURATION
set -eu

duration=$1
git grep -o '^func Fuzz[A-Za-z0-9]*' -- '*_test.go' | while IFS=: read -r file declaration; do
	target=${declaration#func }
	echo "== $(dirname "$file") $target"
	(
		ulimit -d 4000000 # KiB of data for each process
		go test "./$(dirname "$file")" -run '^$' -fuzz "^$target\$" -fuzztime "$duration" -fuzzminimizetime 5s </dev/null
	)
done
