"""What a release offered stays on offer.

`public_surface.txt` only ever gains lines. Before a release, add the new ones by running this file.
"""

import inspect
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import typer

from tremorlab.cli import build_app

PROMISED = Path(__file__).with_name("public_surface.txt")
PACKAGES = ("tremor", "tremor.home", "mobility", "exercise", "infant", "nonlinear", "stats")
PACKAGES += ("device", "formats.log", "sim", "tremor.classifier")


def surface():
    """Each command and public name, with its options, parameters or fields."""
    for name, command in typer.main.get_command(build_app()).commands.items():
        flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        yield f"command:{name}", [flag for flag in flags if flag.startswith("-")]
    for package in ("tremorlab", "tremorlab_protocol", *(f"tremorlab.{name}" for name in PACKAGES)):
        module = import_module(package)
        for name in module.__all__:
            value, parts = getattr(module, name), []
            if is_dataclass(value):
                parts = [field.name for field in fields(value) if not field.metadata.get("detail")]
            elif inspect.isfunction(value):
                parts = list(inspect.signature(value).parameters)
            yield f"{package}.{name}", parts


def promised():
    return {name: parts for name, *parts in map(str.split, PROMISED.read_text().splitlines())}


def test_nothing_that_was_promised_is_gone():
    offered = dict(surface())
    assert promised()
    for name, parts in promised().items():
        assert name in offered
        assert set(parts) <= set(offered[name]), name


if __name__ == "__main__":
    known = promised()
    lines = [" ".join(dict.fromkeys([name, *known.pop(name, ()), *now])) for name, now in surface()]
    lines += [" ".join([name, *parts]) for name, parts in known.items()]
    PROMISED.write_text("\n".join(lines) + "\n")
