# QUICK=1 computes coarse rows only, into $(OUT)/quick. JOBS=n limits the number of processes.
OUT ?= paper_tables
BIN := .venv/bin
READY := .venv/ready
quick := $(filter-out 0,$(QUICK))
FLAGS := $(if $(quick),--quick) $(if $(JOBS),--jobs $(JOBS))
FOLDER := $(OUT)$(if $(quick),/quick)
SLOW := slow$(if $(quick), and not weekly)

PAPER := table1 table2 table3 table4 figure2 meshes lshape
BEYOND := bdf2 adaptive-steps refinement vortex-refinement bdm superconvergence lprism \
	work-precision lshape-vortices covariant landau-level cooled-squares lower-critical-field \
	lattice device-orders devices squid shapiro films bodies material-orders materials \
	accuracy heat noise equilibria currents detectors local-noise two-bands three-dimensions \
	comparison comparison-in-field curved table4-large conventions noisy-junction

.PHONY: help install outdated lock paper beyond verify test test-slow lint types benchmark bench scaling \
	bench-stacks bench-hypre notebook docs tutorials gallery clean $(PAPER) $(BEYOND)
# Each target uses all cores itself.
.NOTPARALLEL:

help:
	@echo "make install    set up .venv; TDGL_INSTALL=existing, binary or source chooses its Firedrake"
	@echo "make paper      all of the paper's results, or one of: $(PAPER)"
	@echo "make beyond     the results beyond it, or one of: $(BEYOND)"
	@echo "make verify     recompute the results, and fail if they drift"
	@echo "make test       the tests; also test-slow, lint and types"
	@echo "make benchmark  the speed of what users wait for most, against its targets"
	@echo "make bench      the long speed comparisons; also scaling, bench-stacks and bench-hypre"
	@echo "make notebook   open the notebooks"
	@echo "make docs       build the manual's site in build/docs; tutorials and gallery redraw its pictures"

install: $(READY)

# The stamp names the way and the checkout, so another way or a moved checkout installs anew.
installed := $(shell cat $(READY) 2>/dev/null)
$(READY): setup.cfg $(wildcard install/*.*) \
		$(if $(findstring $(TDGL_INSTALL) in $(CURDIR) .,$(installed)),,outdated)
	@install/setup.sh

lock:
	@install/setup.sh lock

$(PAPER): $(READY)
	$(BIN)/tdgl paper $@ --out "$(FOLDER)" $(FLAGS)

paper: $(READY)
	$(BIN)/tdgl paper all --out "$(FOLDER)" $(FLAGS)

$(BEYOND): $(READY)
	$(BIN)/tdgl beyond $@ --out "$(FOLDER)/beyond" $(FLAGS)

comparison: comparison-in-field

beyond: $(READY)
	$(BIN)/tdgl beyond all --out "$(FOLDER)/beyond" $(FLAGS)

verify: $(READY)
	$(BIN)/tdgl verify $(ONLY) --against "$(OUT)" $(FLAGS)
ifeq ($(quick)$(ONLY),)
	$(MAKE) test-slow SLOW=weekly
endif

test: $(READY)
	$(BIN)/python -m pytest -n $(or $(JOBS),auto) --maxprocesses 4 --dist loadfile -m "not slow"

test-slow: $(READY)
	$(BIN)/python -m pytest -n $(or $(JOBS),auto) --maxprocesses 4 --dist worksteal -m "$(SLOW) and not mpi"
	$(BIN)/python -m pytest -m "$(SLOW) and mpi"

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/lint-imports --no-cache

types: $(READY)
	$(BIN)/python -m mypy

# pyTDGL has our import name, so it gets an environment of its own.
.venv/peers/ready: benchmarks/peers.lock | $(READY)
	$(BIN)/python -m venv --clear .venv/peers
	.venv/peers/bin/python -m pip install -q -r $<
	@touch $@

# pytdgl3d needs Python 3.14.
PYTHON_3D ?= python3.14
.venv/peers3d/ready: benchmarks/peers3d.lock | $(READY)
	@command -v $(PYTHON_3D) >/dev/null || { echo "pytdgl3d needs Python 3.14; give its path as" \
		"PYTHON_3D=..., or choose other parts with ONLY=" >&2; exit 1; }
	$(PYTHON_3D) -m venv --clear .venv/peers3d
	.venv/peers3d/bin/python -m pip install -q -r $<
	@touch $@

needs = $(if $(ONLY),$(filter $(1),$(ONLY)),all)
benchmark: $(READY) $(if $(call needs,devices critical-current),.venv/peers/ready) \
		$(if $(call needs,cone),.venv/peers3d/ready)
	$(BIN)/python -m benchmarks.targets $(ONLY) --out "$(FOLDER)/benchmarks"

bench: $(READY) .venv/peers/ready
	$(BIN)/python -m pip install -q --no-deps --ignore-installed --prefix .venv/ngsolve -r benchmarks/ngsolve.lock
	$(BIN)/python -m benchmarks.compare --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)
	$(BIN)/python -m benchmarks.lattices steps accuracy --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)
	$(BIN)/python -m benchmarks.devices --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)
	$(BIN)/python -m benchmarks.processes --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)
	$(BIN)/python -m benchmarks.equilibria --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)
	$(BIN)/python -m benchmarks.screening steps peers --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)

# Each installation is made in a copy of the checkout.
bench-stacks: $(READY)
	for way in binary source; do \
		mkdir -p build/$$way && cp -Rp Makefile README.md LICENSE *.cfg *.toml *.yml install tdgl \
			experiments build/$$way && $(MAKE) -C build/$$way install TDGL_INSTALL=$$way || exit; \
	done
	$(BIN)/python -m benchmarks.stacks --binary build/binary/$(BIN)/python \
		--source build/source/$(BIN)/python --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)

bench-hypre: $(READY)
	$(BIN)/python -m benchmarks.hypre --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)

scaling: $(READY)
	$(BIN)/python -m benchmarks.scaling --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)
	$(BIN)/python -m benchmarks.lattices sizes --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)
	$(BIN)/python -m benchmarks.screening sizes --out "$(FOLDER)/benchmarks" $(if $(quick),--quick)

notebook: $(READY)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m notebook experiments/notebooks \
		$(if $(filter 0,$(shell id -u)),--allow-root)

docs: $(READY)
	$(BIN)/python -m docs.site

tutorials: $(READY)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m docs.site.tutorials $(ONLY)

gallery: $(READY)
	$(BIN)/python -m docs.site.gallery $(ONLY)

clean:
	rm -rf "$(OUT)/quick" "$(OUT)/.cache" "$(OUT)/beyond/.cache" build
