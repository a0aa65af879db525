PYTHON ?= python3
VENV ?= .venv
OLDEST ?= .venv-oldest
BIN := $(VENV)/bin
FSMOOTH := $(BIN)/fsmooth
PYTEST := pytest --numprocesses auto --dist worksteal
LIBRARY_TESTS := fsmooth tests/engine tests/formats tests/test_api.py tests/test_options.py tests/cli/test_cli.py \
	tests/methods/test_contract.py tests/pipeline/test_time.py tests/pipeline/test_grids.py

.PHONY: demo test test-slow test-oldest lint docs reproduce bench quality samples clean

# Each set of extras is installed once, and again when pyproject.toml changes.
.PRECIOUS: $(VENV)/with-%
$(VENV)/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	$(BIN)/python -m compileall -q fsmooth
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

demo: $(VENV)/with-plot $(VENV)/with-html
	mkdir -p build/demo
	$(FSMOOTH) fejer sample_data/valve.csv --period 10 -o build/demo/fejer.csv --plot build/demo/fejer.png
	$(FSMOOTH) mu sample_data/heavisine.csv --reference-column clean -o build/demo/mu.csv --plot build/demo/mu.png
	$(FSMOOTH) l1 sample_data/scratched.wav --repair -o build/demo/l1.wav --plot build/demo/l1.png
	$(FSMOOTH) spline sample_data/co2_weekly.csv --period 2y -o build/demo/spline.csv --plot build/demo/spline.png
	$(FSMOOTH) phlst sample_data/cooling.csv --save-model build/demo/phlst.json -o build/demo/phlst.csv --plot build/demo/phlst.png
	$(FSMOOTH) harmonics sample_data/tide.csv --frequency tides --extend 7d -o build/demo/harmonics.csv --plot build/demo/harmonics.png
	$(FSMOOTH) auto sample_data/sensor.csv -o build/demo/auto.csv --plot build/demo/auto.html
	@echo "The results and their plots are in build/demo."

test: $(VENV)/with-test
	$(BIN)/python -m $(PYTEST) -m 'not slow'

test-slow: $(VENV)/with-test
	$(BIN)/python -m $(PYTEST) -m slow

# The tests that lean most on other libraries, on the lowest version of each that pyproject.toml allows.
test-oldest: $(OLDEST)/with-test
	$(OLDEST)/bin/python -m $(PYTEST) -m 'not slow' $(LIBRARY_TESTS)

$(OLDEST)/with-test: pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/constraints.txt --editable '.[test]'
	touch $@

lint: $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/with-plot $(VENV)/with-html
	$(BIN)/python docs/write_commands.py
	$(BIN)/python docs/draw_guide.py

reproduce: $(VENV)/with-test
	$(BIN)/python tests/benchmarks/reproduce.py build/reproduce

# FOLDERS names folders of tables, on which the six methods race `auto`.
bench: $(VENV)/with-bench
	$(BIN)/python tests/benchmarks/six_speed.py $(FOLDERS)
	$(BIN)/python tests/benchmarks/speed.py

# DATA, TABLES and SOUND name folders of real series, tables and recordings; docs/quality.md says what they hold.
TABLES ?= $(if $(DATA),$(wildcard $(DATA)/../multichannel))
quality: $(VENV)/with-bench
	$(if $(DATA),$(BIN)/python tests/benchmarks/real.py $(DATA) build/quality/real.png)
	$(if $(DATA),$(BIN)/python tests/benchmarks/six.py $(DATA))
	$(if $(DATA),$(BIN)/python tests/benchmarks/constants.py $(DATA))
	$(if $(DATA),$(BIN)/python tests/benchmarks/gaps.py $(DATA))
	$(if $(DATA),$(BIN)/python tests/benchmarks/causal.py $(DATA))
	$(if $(TABLES),$(BIN)/python tests/benchmarks/multichannel.py $(TABLES))
	$(if $(TABLES),$(BIN)/python tests/benchmarks/joint.py $(TABLES))
	$(BIN)/python tests/benchmarks/tones.py $(DATA)
	$(BIN)/python tests/benchmarks/quality.py
	$(BIN)/python tests/benchmarks/trend.py
	$(BIN)/python tests/benchmarks/calibration.py
	$(BIN)/python tests/benchmarks/fields.py $(DATA)
	$(if $(SOUND),$(BIN)/python tests/benchmarks/sound.py $(SOUND) $(RECORDINGS))
	$(if $(and $(SOUND),$(DATA)),$(BIN)/python tests/benchmarks/repair.py $(SOUND) $(DATA) $(PHOTOGRAPHS))

samples: $(VENV)/with-plot
	$(FSMOOTH) generate heavisine -n 1024 --snr 15 --seed 1 -o sample_data/heavisine.csv
	$(FSMOOTH) generate pluck -n 16000 --rate 16000 --snr 15 --seed 1 -o sample_data/pluck.wav
	$(BIN)/python sample_data/make_tables.py

clean:
	rm -rf build dist
