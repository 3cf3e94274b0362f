"""What a viper function's source says: its syntax tree, its signature and its constants."""

import ast
import operator
import tokenize
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from types import FunctionType
from typing import Any

INTEGERS = ("int", "uint")
POINTER_BYTES = {"ptr8": 1, "ptr16": 2, "ptr32": 4}
SMALL_INTS = range(-(1 << 30), 1 << 30)
TYPES = (*INTEGERS, "bool", *POINTER_BYTES)

_FOLDED: dict[type, Callable[..., int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
}


class ViperTypeError(TypeError):
    """Code that viper refuses, or that lies outside the subset which runs on CPython."""


@dataclass(frozen=True)
class Source:
    function: FunctionType
    tree: ast.FunctionDef
    constants: dict[str, Any]

    def place(self, node: ast.AST) -> str:
        return f"{self.function.__code__.co_filename}:{getattr(node, 'lineno', self.tree.lineno)}"

    def refuse(self, node: ast.AST, why: str) -> ViperTypeError:
        return ViperTypeError(f"{self.place(node)}: {why}")

    @property
    def parameters(self) -> dict[str, str]:
        """The type of each parameter, by name."""
        given = self.tree.args
        if given.defaults or given.kwonlyargs or given.vararg or given.kwarg:
            raise self.refuse(self.tree, "viper takes plain positional arguments only")
        types = {a.arg: ast.unparse(a.annotation) if a.annotation else "" for a in given.args}
        for name, kind in types.items():
            if kind not in TYPES:
                raise self.refuse(self.tree, f"annotate {name} as one of {', '.join(TYPES)}")
        return types

    @property
    def returns(self) -> str:
        kind = ast.unparse(self.tree.returns) if self.tree.returns else "None"
        if kind not in (*INTEGERS, "bool", "None"):
            raise self.refuse(self.tree, f"cannot return {kind}")
        return kind

    def folded(self, node: ast.expr) -> int | None:
        """The value of an expression that MicroPython works out while compiling, else None."""
        match node:
            case ast.Constant(value=int(value)):
                return value
            case ast.Name(id=name) if isinstance(self.constants.get(name), int):
                return self.constants[name]
            case ast.UnaryOp(op=op, operand=operand):
                parts = [self.folded(operand)]
            case ast.BinOp(left=left, op=op, right=right):
                parts = [self.folded(left), self.folded(right)]
            case _:
                return None
        return None if None in parts or type(op) not in _FOLDED else _FOLDED[type(op)](*parts)

    def callee(self, node: ast.Call) -> "Source":
        name = ast.unparse(node.func)
        function = getattr(self.function.__globals__.get(name), "viper_function", None)
        if function is None or node.keywords:
            raise self.refuse(node, f"{name} is not a viper function called by position")
        return read_source(function)


def read_source(function: FunctionType) -> Source:
    code = function.__code__
    functions, constant_names = _parse(code.co_filename)
    if code.co_firstlineno not in functions:
        raise ViperTypeError(
            f"{code.co_filename}:{code.co_firstlineno}: a viper function must be at module level"
        )
    constants = {name: function.__globals__.get(name) for name in constant_names}
    return Source(function, functions[code.co_firstlineno], constants)


@cache
def _parse(filename: str) -> tuple[dict[int, ast.FunctionDef], list[str]]:
    """A module's decorated functions by their first line, and the names that it sets by const."""
    with tokenize.open(filename) as file:
        module = ast.parse(file.read(), filename)
    functions, constant_names = {}, []
    for statement in module.body:
        match statement:
            case ast.FunctionDef(decorator_list=[first, *_]):
                functions[first.lineno] = statement
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Call(func=ast.Name(id="const"))):
                constant_names.append(name)
    return functions, constant_names
