# This workflow has not yet been run on GitHub. It only calls .ci/run, which is what CI runs elsewhere.
name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    # The distribution that the project is tested on. Its tests make network namespaces.
    container:
      image: golang:1.26-bookworm
      options: --privileged
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      - run: bash .ci/run
