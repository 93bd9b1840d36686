PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[train,serve,cluster,dev]"
	touch $@

demo: setup
	$(BIN)/cartonist train configs/quickstart.yaml --out runs/demo --resume
	$(BIN)/cartonist export runs/demo -o runs/demo/policy.onnx
	$(BIN)/cartonist pack examples/orders.csv --cartons examples/cartons.csv --solver runs/demo/policy.onnx \
		-o runs/demo/plans.jsonl --html runs/demo/plans.html
	$(BIN)/cartonist evaluate examples/orders.csv --cartons examples/cartons.csv \
		--solvers dblf,best-fit,runs/demo/policy.onnx --out runs/demo/evaluation
	@echo
	@echo "The shop's small orders leave a packer little to decide. On new orders that fit their cartons tightly:"
	$(BIN)/cartonist generate perfect-fit -n 500 | $(BIN)/cartonist evaluate - --solvers dblf,best-fit,runs/demo/policy.onnx
	@echo
	@echo "The plans in 3D:  runs/demo/plans.html"
	@echo "Training curves:  $(BIN)/tensorboard --logdir runs"

test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist loadfile
