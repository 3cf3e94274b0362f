"""A mypy plugin for two things that MicroPython's stubs cannot say. It runs on the host.

A viper function takes any buffer where it names a pointer, and a reading of the ticks is an int.
"""

from collections.abc import Callable

from mypy.plugin import FunctionContext, FunctionSigContext, Plugin
from mypy.types import CallableType, Instance, Type, UnionType, get_proper_type

_POINTERS = ("builtins.ptr8", "builtins.ptr16", "builtins.ptr32")


def _accept_buffers(context: FunctionSigContext) -> CallableType:
    named = context.api.named_generic_type
    buffer = UnionType([named("builtins.ptr", []), named("typing_extensions.Buffer", [])])

    def widened(declared: Type) -> Type:
        kind = get_proper_type(declared)
        is_pointer = isinstance(kind, Instance) and kind.type.fullname in _POINTERS
        return buffer if is_pointer else declared

    signature = context.default_signature
    return signature.copy_modified(arg_types=[widened(each) for each in signature.arg_types])


def _give_int(context: FunctionContext) -> Type:
    return context.api.named_generic_type("builtins.int", [])


class _Viper(Plugin):
    def get_function_signature_hook(self, fullname: str) -> Callable | None:
        return _accept_buffers if fullname.startswith("wearable.") else None

    def get_function_hook(self, fullname: str) -> Callable | None:
        return _give_int if fullname in ("time.ticks_ms", "time.ticks_us") else None


def plugin(_version: str) -> type[Plugin]:
    return _Viper
