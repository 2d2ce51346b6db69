# MPI=auto uses the MPI behind MPICC if it is there; MPI=yes insists on it; MPI=no builds without cgo.
MPI ?= auto
MPICC ?= mpicc
PYTHON ?= python3
PREFIX ?= /usr/local
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
export MPI MPICC

# Without paths in the objects, every checkout and every target shares one build cache.
export GOFLAGS := $(GOFLAGS) -trimpath -buildvcs=false
LDFLAGS = -X proxfit/internal/cli.version=$(VERSION)
GO = scripts/with-mpi go
PLATFORMS ?= linux/arm64 darwin/arm64 darwin/amd64

.PHONY: build wheel demo test test-python lint bench test-slurm test-mpich test-arm64 soak install uninstall static portable dist clean help open-mpi

build: ## write bin/proxfit
	$(GO) build -ldflags '$(LDFLAGS)' -o bin/proxfit .

wheel: ## write the Python package into dist/
	$(PYTHON) -m pip wheel --quiet --no-deps --no-index --disable-pip-version-check --wheel-dir dist .
	@ls -t dist/proxfit-*.whl | head -n 1

demo: open-mpi ## fit generated data over several ranks, and show the result
	@$(MAKE) --no-print-directory build
	@scripts/demo

test: open-mpi ## run the tests; TESTFLAGS go to go test
	@test -d "$${PROXFIT_DATA:-../shared/data}" || \
		echo "No reference data (PROXFIT_DATA names its folder): the tests that need it are left out."
	scripts/with-mpi scripts/test -timeout 20m -parallel 4 $(TESTFLAGS) ./...
	@$(MAKE) --no-print-directory test-python

test-python: build ## run the Python package's tests, on its wheel; PYTESTFLAGS go to pytest
	@scripts/test-python $(PYTESTFLAGS)

lint: ## check formatting, types, style and the shell scripts
	scripts/with-mpi scripts/lint

bench: build ## time proxfit beside the installed peers; BENCHFLAGS=..., MADPQN=path, SKGLM=path
	$(GO) run ./bench $(if $(MADPQN),--madpqn "$(MADPQN)") $(if $(SKGLM),--skglm "$(SKGLM)") $(BENCHFLAGS)

test-slurm: build ## run the job scripts on a private Slurm
	scripts/test-slurm

test-mpich: ## run the tests of messages and launching against Debian's MPICH
	MPI=yes MPICC=mpicc.mpich scripts/with-mpi scripts/test -timeout 10m $(TESTFLAGS) ./mpi ./e2e \
		-run 'Conformance|GoMemory|GivenUp|SignalHandlers|OverThisMPI|Doctor|CVEndWithout'

test-arm64: ## run the tests of the kernels and the parsers for arm64, under qemu-user
	CGO_ENABLED=0 GOARCH=arm64 scripts/test -exec qemu-aarch64 -timeout 10m $(TESTFLAGS) ./kernels ./internal/format/... ./mpi/wire

soak: ## kill 300 runs at random moments, and resume each
	$(GO) test -timeout 2h ./e2e -v -run KillsLoseNothing -kills 300

install: build ## install the program, manual, job scripts and completions under PREFIX
	@scripts/install "$(DESTDIR)$(PREFIX)"

uninstall: ## remove what install put under PREFIX
	@scripts/install --remove "$(DESTDIR)$(PREFIX)"

static: ## write bin/proxfit-static, which needs no library and has no MPI
	CGO_ENABLED=0 go build -ldflags '$(LDFLAGS)' -o bin/proxfit-static .

portable: ## write dist/proxfit-OS-ARCH, without MPI, for each of PLATFORMS
	for platform in $(PLATFORMS); do \
		os=$${platform%/*} arch=$${platform#*/}; \
		CGO_ENABLED=0 GOOS=$$os GOARCH=$$arch go build -ldflags '$(LDFLAGS)' -o dist/proxfit-$$os-$$arch . || exit; \
	done

dist: build static ## write the release archive into dist/
	@scripts/dist "$(VERSION)"

clean: ## remove all that was built
	rm -rf bin build dist

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 12

open-mpi:
	@scripts/with-mpi --install
