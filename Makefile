# `make help` lists the targets.

PREFIX ?= $(HOME)/.local/drkf
DEB_PREFIX ?= /usr
DEB_ARCH ?=
# flags.sh points cgo at the Fast DDS of a sourced ROS distro, and otherwise changes nothing.
GO := internal/ros/dds/flags.sh go
# Without paths in them, packages compiled once serve the linters, the tests and the tests' clones alike.
export GOFLAGS := $(shell go env GOFLAGS 2>/dev/null) -trimpath
NEED := scripts/need.sh
GOLANGCI_VERSION := v2.15.0
GOLANGCI := .tools/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint
GOTESTSUM_VERSION := v1.13.0
GOTESTSUM := .tools/gotestsum-$(GOTESTSUM_VERSION)/gotestsum
NODE_PACKAGES := ./internal/nodes/... ./internal/ros ./internal/ros/wire
MCAP_CHECK := internal/recording/bag/testdata/mcapcheck
PYTHON_SOURCES := launch
FUZZTIME ?= 5m
SYSROOT := .tools/arm64
ARM64 := scripts/arm64.sh $(SYSROOT)
# Emulated arithmetic is slow, so only these run above the kernels. The last two start the cross-built programs.
EMULATED_TESTS := StructuredSolverMatchesCSDP|Awkward|GoldenReplays|CyclonePeerExchanges|BagOfALiveRun

.PHONY: build install deb soak demo test lint race test-ros test-arm64 bench footprint fuzz clean help need-build need-test need-arm64

build: need-build ## Build the programs into bin/
	scripts/build.sh bin

install: build ## Lay out an ament prefix at PREFIX
	scripts/install.sh bin "$(DESTDIR)$(PREFIX)"

deb: ## Pack dist/drkf_*.deb, which installs under DEB_PREFIX; DEB_ARCH=arm64 cross-builds it
	@$(NEED) deb
ifeq ($(filter-out $(shell dpkg --print-architecture 2>/dev/null),$(DEB_ARCH)),)
	@$(MAKE) -s build
	scripts/deb.sh bin dist "$(DEB_PREFIX)"
else ifeq ($(DEB_ARCH),arm64)
	@$(MAKE) -s need-arm64
	$(ARM64) scripts/build.sh bin/arm64
	$(ARM64) scripts/deb.sh bin/arm64 dist "$(DEB_PREFIX)"
else
	$(error DEB_ARCH is $(DEB_ARCH); only arm64 can be cross-built)
endif

demo: build ## Run a simulated robot, the filter and an MPC on loopback DDS
	$(GO) run ./internal/demo

test: lint $(GOTESTSUM) ## Lint and test everything that needs no ROS
	$(GO) test -vet=off -race $(NODE_PACKAGES)
	go test -vet=off -tags purego ./internal/num/linalg ./internal/num/bures
	internal/ros/dds/flags.sh scripts/test.sh $(GOTESTSUM)

# The files that cgo generates still name their checkout, and the linters open those names.
# This flag keeps them from being taken from another checkout, which may be gone.
lint: export CGO_CPPFLAGS += -DCHECKOUT=$(firstword $(shell pwd | cksum))
# On a fresh machine the linter compiles while apt installs the rest.
lint:
	@$(MAKE) -s $(GOLANGCI) & $(MAKE) -s need-test; needed=$$?; wait $$! && exit $$needed
	$(GO) vet -tags ros,soak ./...
	internal/ros/dds/flags.sh $(GOLANGCI) run --allow-parallel-runners ./...
	flake8 $$(find . -name '*.py' -not -path '*/node_modules/*' -not -path './.*')
	mypy --strict $(PYTHON_SOURCES)

race: need-test ## Test under the race detector
	$(GO) test -race ./...

test-ros: need-build ## Test against the ROS 2 distro that is sourced
	$(GO) test -tags ros -ldflags "$$(internal/ros/rcl/check.sh 2>/dev/null)" -count=1 -parallel 8 -timeout 30m -v ./test/ros

test-arm64: need-arm64 ## Cross-build for arm64, and test the kernels, the solver, the filter and the nodes in an emulator
	@$(NEED) cyclone
	$(ARM64) go test -vet=off -exec qemu-aarch64 ./internal/num/linalg ./internal/num/bures ./internal/ros/cdr
	$(ARM64) go test -vet=off -exec qemu-aarch64 -p 1 -parallel 1 -run '$(EMULATED_TESTS)' ./pkg/sdp ./test/golden ./internal/nodes/estimator

bench: need-build ## Measure the solver beside SDPA and CSDP; BENCHFLAGS=-slow adds the sizes that take minutes
	$(NEED) bench
	go run ./bench $(BENCHFLAGS)

footprint: build ## Measure the node's CPU, memory and delay, beside ekf_node if its ROS 2 is sourced
	$(GO) run ./bench/footprint $(FOOTPRINTFLAGS)

soak: need-build ## Run the bounded endurance, overload and network-fault tests; needs root for the last
	@$(NEED) soak
	$(GO) test -tags soak -count=1 -timeout 1h -v ./test/soak
	go test -tags soak -count=1 -timeout 30m -run 'RealRobots|Field' ./internal/offline/tune -field

fuzz: need-build ## Fuzz each parser for FUZZTIME
	scripts/fuzz.sh $(FUZZTIME)

clean: ## Remove what was built
	rm -rf bin dist .tools .mypy_cache $(MCAP_CHECK)/node_modules

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 12

need-build:
	@$(NEED) build

need-test: need-build $(MCAP_CHECK)/node_modules
	@$(NEED) test

need-arm64: $(SYSROOT)
	@$(NEED) arm64

$(SYSROOT):
	scripts/sysroot.sh $@

$(MCAP_CHECK)/node_modules: $(MCAP_CHECK)/package-lock.json
	@$(NEED) npm
	npm ci --prefix $(MCAP_CHECK) --ignore-scripts --no-audit --no-fund

# Most of it is linters that stay off, so optimising them would only lengthen the first run.
$(GOLANGCI):
	CGO_ENABLED=0 GOBIN="$(abspath $(dir $@))" go install -gcflags='github.com/...=-N -l -dwarf=false' -ldflags=-s \
		github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)

$(GOTESTSUM):
	CGO_ENABLED=0 GOBIN="$(abspath $(dir $@))" go install gotest.tools/gotestsum@$(GOTESTSUM_VERSION)
