PYTHON ?= python3
BIN := .venv/bin
DENO := DENO_NO_UPDATE_CHECK=1 $(BIN)/deno

.PHONY: setup demo test lint pytest test-slow test-bounds

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(PIP_FLAGS) -c constraints.txt -e ".[train,serve,cluster,physics,dev]"
	touch $@

# Training first compiles its kernels on one core, so those of `auto` get the other.
demo: setup
	nice $(BIN)/cartonist compile --solvers auto:policy=false,dblf >/dev/null 2>&1 & \
		$(BIN)/cartonist train configs/quickstart.yaml --out runs/demo --resume && wait
	$(BIN)/cartonist export runs/demo -o runs/demo/policy.onnx
	$(BIN)/cartonist pack examples/orders.csv --cartons examples/cartons.csv --solver auto:policy=runs/demo/policy.onnx \
		-o runs/demo/plans.jsonl --html runs/demo/plans.html
	$(BIN)/cartonist evaluate examples/orders.csv --cartons examples/cartons.csv \
		--solvers dblf,best-fit,runs/demo/policy.onnx --out runs/demo/evaluation
	@echo
	@echo "The shop's small orders leave a packer little to decide. On new orders of up to 60 units, with 50 ms for each:"
	$(BIN)/cartonist generate realistic -n 50 --products examples/products.csv --order-sizes examples/large-sizes.csv \
		| $(BIN)/cartonist evaluate - --time-limit 0.05 \
		--solvers best-fit,runs/demo/policy.onnx,auto:policy=false,auto:policy=runs/demo/policy.onnx
	@echo
	@echo "The plans in 3D:  runs/demo/plans.html"
	@echo "Training curves:  $(BIN)/tensorboard --logdir runs"

test: setup
	$(MAKE) -j 2 lint pytest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(DENO) lint --quiet
	$(DENO) fmt --check --quiet
	$(DENO) check --quiet cartonist/views/assets/scripts
	nice -n 15 $(BIN)/mypy

# The kernels come first, or each worker would compile them all.
pytest: setup
	$(BIN)/cartonist compile
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test-slow: setup
	$(BIN)/pytest -n 2 -m slow

# Compiles every kernel again, with each index checked.
test-bounds: setup
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 --dist loadfile tests/kernels tests/problem tests/solvers tests/envs \
		tests/training/test_shared_baseline.py tests/commands/test_advise.py
