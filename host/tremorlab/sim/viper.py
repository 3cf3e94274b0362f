"""MicroPython's viper on CPython, with the 32-bit words of the boards.

A viper function is compiled to machine code at its first call. Where a board would go on with a
wrong number or corrupt its memory, this raises `ViperFault`.
"""

import builtins
from collections.abc import Callable, Mapping
from functools import partial, wraps
from types import FunctionType, ModuleType
from typing import Any

from tremorlab.resources import bundled
from tremorlab.sim.viper_jit import ViperFault, machine_code
from tremorlab.sim.viper_source import ViperTypeError

__all__ = ["BUILTINS", "ViperFault", "ViperTypeError", "load_firmware", "micropython_module"]


def _unchanged(value: Any) -> Any:
    return value


# Viper's types only have to exist, for annotations: inside a function they are compiled away.
BUILTINS: dict[str, Any] = {
    **{name: type(name, (), {}) for name in ("ptr8", "ptr16", "ptr32", "uint")},
    "const": _unchanged,
}


def _viper(function: FunctionType, *, checked: bool) -> Callable[..., Any]:
    compiled = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = machine_code(function, checked)
        return compiled(*arguments)

    vars(call)["viper_function"] = function
    return call


def micropython_module(checked: bool = False) -> ModuleType:
    """A new `micropython` module with `const` and the code emitters.

    With `checked`, it is a fault for `int` arithmetic to overflow, which the 64-bit unix port would
    not do, and for a value that needs the heap to pass between viper functions.
    """
    module = ModuleType("micropython")
    vars(module).update(const=_unchanged, native=_unchanged, viper=partial(_viper, checked=checked))
    return module


def load_firmware(
    name: str, checked: bool = False, modules: Mapping[str, Any] | None = None
) -> ModuleType:
    """Import a firmware module, leaving `sys.modules` as it is. `modules` stand in for a port's."""
    folder = bundled("firmware")
    loaded = {"micropython": micropython_module(checked), **(modules or {})}

    def load(name: str) -> ModuleType:
        if name not in loaded:
            stem = folder.joinpath(*name.split("."))
            path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
            module = loaded[name] = ModuleType(name)
            vars(module).update(__builtins__=names, __file__=str(path))
            if path.exists() or not stem.is_dir():
                exec(compile(path.read_text(encoding="utf-8"), path, "exec"), vars(module))
        return loaded[name]

    def import_(name: str, _globals: Any, _locals: Any, wanted: Any, level: int) -> ModuleType:
        if name not in loaded and name.partition(".")[0] != "wearable":
            return builtins.__import__(name, None, None, wanted, level)
        module = load(name)
        for part in wanted or ():
            if not hasattr(module, part):
                setattr(module, part, load(f"{name}.{part}"))
        return module

    names = {**vars(builtins), **BUILTINS, "__import__": import_}
    return load(name)
