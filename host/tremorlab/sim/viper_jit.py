"""Turn a viper function into machine code that Python can call."""

import ctypes
import threading
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm

from tremorlab.sim.viper_compiler import Program
from tremorlab.sim.viper_ir import POINTER
from tremorlab.sim.viper_source import POINTER_BYTES, Source, read_source

# Turns any buffer into a bounded pointer; a null address with no bytes if Python raised an error.
# The caller holds the object and the interpreter lock, so the view can be released at once.
_BUFFER = f"""
%Py_buffer = type {{ptr, ptr, i64, i64, i32, i32, ptr, ptr, ptr, ptr, ptr}}
declare i32 @PyObject_GetBuffer(ptr, ptr, i32)
declare void @PyBuffer_Release(ptr)
define internal {POINTER} @buffer(ptr %object) noinline {{
  %view = alloca %Py_buffer
  %status = call i32 @PyObject_GetBuffer(ptr %object, ptr %view, i32 0)
  %failed = icmp ne i32 %status, 0
  br i1 %failed, label %none, label %some
none:
  ret {POINTER} zeroinitializer
some:
  %fields = load %Py_buffer, ptr %view
  call void @PyBuffer_Release(ptr %view)
  %address = extractvalue %Py_buffer %fields, 0
  %bytes = extractvalue %Py_buffer %fields, 2
  %readonly = extractvalue %Py_buffer %fields, 4
  %frozen = icmp ne i32 %readonly, 0
  %writable = select i1 %frozen, i64 0, i64 %bytes
  %one = insertvalue {POINTER} undef, ptr %address, 0
  %two = insertvalue {POINTER} %one, i64 %bytes, 1
  %all = insertvalue {POINTER} %two, i64 %writable, 2
  ret {POINTER} %all
}}
"""
_RESULTS: dict[str, Callable[[int], Any]] = {
    "int": lambda word: word - (word >> 31 << 32),
    "uint": int,
    "bool": bool,
    "None": lambda _: None,
}

_compiled: dict[tuple[str, int, bool], Callable[..., Any]] = {}
_lock = threading.Lock()


class ViperFault(RuntimeError):
    """A viper function did what a board would get silently wrong."""


def machine_code(function: FunctionType, checked: bool) -> Callable[..., Any]:
    """The compiled function. It outlives its module, which a simulated reboot imports anew."""
    key = (function.__code__.co_filename, function.__code__.co_firstlineno, checked)
    with _lock:
        if key not in _compiled:
            _compiled[key] = _compile(read_source(function), checked, f"entry{len(_compiled)}")
        return _compiled[key]


def _compile(source: Source, checked: bool, name: str) -> Callable[..., Any]:
    program = Program(checked)
    kinds = list(source.parameters.values())
    entry = _entry(name, program.symbol(source), kinds)
    address = _address("\n".join([_BUFFER, *program.definitions, entry]), name)
    c_types = [ctypes.py_object if kind in POINTER_BYTES else ctypes.c_int32 for kind in kinds]
    native = ctypes.PYFUNCTYPE(ctypes.c_uint64, *c_types)(address)
    faults, convert = program.faults, _RESULTS[source.returns]

    def call(*arguments: Any) -> Any:
        outcome = native(*arguments)
        if outcome >> 32:
            raise ViperFault(faults[(outcome >> 32) - 1])
        return convert(outcome)

    return call


def _entry(name: str, symbol: str, kinds: list[str]) -> str:
    """A function for Python to call: the fault's number in the high word, the result in the low."""
    parameters, arguments, buffers = [], ["ptr %fault"], []
    for number, kind in enumerate(kinds):
        if kind in POINTER_BYTES:
            parameters.append(f"ptr %object{number}")
            buffers.append(f"%a{number} = call {POINTER} @buffer(ptr %object{number})")
            arguments.append(f"{POINTER} %a{number}")
        else:
            parameters.append(f"i32 %a{number}")
            arguments.append(f"i32 %a{number}")
    return f"""
define i64 @{name}({", ".join(parameters)}) {{
  %fault = alloca i32
  store i32 0, ptr %fault
  {" ".join(buffers)}
  %result = call i32 {symbol}({", ".join(arguments)})
  %number = load i32, ptr %fault
  %wide = zext i32 %number to i64
  %high = shl i64 %wide, 32
  %low = zext i32 %result to i64
  %outcome = or i64 %high, %low
  ret i64 %outcome
}}"""


def _address(assembly: str, name: str) -> int:
    module = llvm.parse_assembly(assembly)
    module.verify()
    engine = _engine()
    engine.add_module(module)
    engine.finalize_object()
    return engine.get_function_address(name)


@cache
def _engine() -> llvm.ExecutionEngine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for name in ("PyObject_GetBuffer", "PyBuffer_Release"):
        llvm.add_symbol(name, ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value)
    machine = llvm.Target.from_default_triple().create_target_machine(opt=0, jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
