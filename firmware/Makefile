# `make lint` at the top installs the stubs, and then runs this.
VENV := $(abspath ../.venv)
PORTS := rp2 esp32

.PHONY: typecheck $(PORTS)

typecheck: $(PORTS)

$(PORTS):
	MYPYPATH=$(VENV)/stubs/$@ $(VENV)/bin/mypy --config-file mypy.ini \
		--custom-typeshed-dir $(VENV)/stubs/$@ --cache-dir ../.mypy_cache/$@ main.py wearable
