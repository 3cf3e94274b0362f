"""Viper's operations on 32-bit words and bounded pointers, written as LLVM assembly."""

import ast
from itertools import count
from typing import NamedTuple

from tremorlab.sim.viper_source import INTEGERS, POINTER_BYTES, Source

POINTER = "{ptr, i64, i64}"  # The address, the bytes that may be read, and that may be written.
DECLARATIONS = "\n".join(
    f"declare {{i32, i1}} @llvm.s{name}.with.overflow.i32(i32, i32)"
    for name in ("add", "sub", "mul")
)

_ARITHMETIC: dict[type, str] = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_BITWISE: dict[type, str] = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}
_ORDER: dict[type, str] = {ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}
_EQUALITY: dict[type, str] = {ast.Eq: "eq", ast.NotEq: "ne"}


class Value(NamedTuple):
    kind: str  # A viper type, or "object" for what a call gives back.
    text: str


def llvm_type(kind: str) -> str:
    return POINTER if kind in POINTER_BYTES else "i32"


class Builder:
    """The body of one function. A fault stores its place in `faults`, from 1, and returns."""

    def __init__(self, source: Source, checked: bool, faults: list[str]) -> None:
        self.source, self.checked, self.faults = source, checked, faults
        self.slots: list[str] = []
        self.lines: list[str] = []
        self._numbers = count()

    def label(self) -> str:
        return f"b{next(self._numbers)}"

    def emit(self, instruction: str) -> str:
        name = f"%v{next(self._numbers)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def slot(self, kind: str) -> Value:
        name = f"%s{next(self._numbers)}"
        self.slots += [f"{name} = alloca {llvm_type(kind)}"]
        self.slots += [f"store {llvm_type(kind)} zeroinitializer, ptr {name}"]
        return Value(kind, name)

    def get(self, slot: Value) -> Value:
        return Value(slot.kind, self.emit(f"load {llvm_type(slot.kind)}, ptr {slot.text}"))

    def put(self, slot: Value, value: Value) -> None:
        self.lines.append(f"store {llvm_type(slot.kind)} {value.text}, ptr {slot.text}")

    def leave(self, terminator: str, then: str | None = None) -> None:
        """End the current block, and go on writing at the label `then`."""
        self.lines += [terminator, f"{then or self.label()}:"]

    def trap(self, condition: str, node: ast.AST, what: str) -> None:
        self.faults.append(f"{self.source.place(node)}: {what}")
        bad, good = self.label(), self.label()
        self.leave(f"br i1 {condition}, label %{bad}, label %{good}", bad)
        self.lines.append(f"store i32 {len(self.faults)}, ptr %fault")
        self.leave("ret i32 0", good)

    def binary(self, node: ast.AST, op: ast.operator, left: Value, right: Value) -> Value:
        if left.kind not in INTEGERS or right.kind not in INTEGERS:
            raise self.source.refuse(node, f"no arithmetic between {left.kind} and {right.kind}")
        a, b, signed = left.text, right.text, left.kind == "int"
        if name := _BITWISE.get(type(op)):
            result = self.emit(f"{name} i32 {a}, {b}")
        elif name := _ARITHMETIC.get(type(op)):
            result = self.emit(f"{name} i32 {a}, {b}")
            if self.checked and signed:
                both = self.emit(
                    f"call {{i32, i1}} @llvm.s{name}.with.overflow.i32(i32 {a}, i32 {b})"
                )
                self.trap(self.emit(f"extractvalue {{i32, i1}} {both}, 1"), node, "int overflow")
        elif isinstance(op, ast.LShift | ast.RShift):
            result = self._shift(node, isinstance(op, ast.LShift), signed, a, b)
        elif isinstance(op, ast.FloorDiv | ast.Mod) and signed:
            result = self._divide(node, isinstance(op, ast.Mod), a, b)
        else:
            raise self.source.refuse(node, f"viper has no {type(op).__name__} on {left.kind}")
        return Value(left.kind, result)

    def _shift(self, node: ast.AST, leftwards: bool, signed: bool, a: str, b: str) -> str:
        if not (b.isdigit() and int(b) < 32):
            self.trap(self.emit(f"icmp ugt i32 {b}, 31"), node, "shift count outside 0 to 31")
        if not leftwards:
            return self.emit(f"{'ashr' if signed else 'lshr'} i32 {a}, {b}")
        result = self.emit(f"shl i32 {a}, {b}")
        if self.checked and signed:
            back = self.emit(f"ashr i32 {result}, {b}")
            self.trap(self.emit(f"icmp ne i32 {back}, {a}"), node, "int overflow")
        return result

    def _divide(self, node: ast.AST, remainder: bool, a: str, b: str) -> str:
        """Round down as MicroPython does: by moving the dividend first, which may overflow."""
        self.trap(self.emit(f"icmp eq i32 {b}, 0"), node, "division by zero")
        top, bottom = self.emit(f"sext i32 {a} to i64"), self.emit(f"sext i32 {b} to i64")
        if remainder:
            rest = self.emit(f"srem i64 {top}, {bottom}")
            differ = self.emit(f"icmp slt i64 {self.emit(f'mul i64 {rest}, {bottom}')}, 0")
            extra = self.emit(f"select i1 {differ}, i64 {bottom}, i64 0")
            return self.emit(f"trunc i64 {self.emit(f'add i64 {rest}, {extra}')} to i32")
        differ = self.emit(f"icmp slt i32 {self.emit(f'xor i32 {a}, {b}')}, 0")
        sign = self.emit(f"or i64 {self.emit(f'ashr i64 {bottom}, 63')}, 1")
        move = self.emit(f"select i1 {differ}, i64 {self.emit(f'sub i64 {sign}, {bottom}')}, i64 0")
        moved = self.emit(f"add i64 {top}, {move}")
        wrapped = self.emit(f"sext i32 {self.emit(f'trunc i64 {moved} to i32')} to i64")
        if self.checked:
            self.trap(self.emit(f"icmp ne i64 {moved}, {wrapped}"), node, "int overflow")
        return self.emit(f"trunc i64 {self.emit(f'sdiv i64 {wrapped}, {bottom}')} to i32")

    def compare(self, node: ast.AST, op: ast.cmpop, left: Value, right: Value) -> Value:
        if left.kind != right.kind or left.kind not in INTEGERS:
            raise self.source.refuse(node, f"no comparison of {left.kind} with {right.kind}")
        if type(op) in _ORDER:
            test = ("s" if left.kind == "int" else "u") + _ORDER[type(op)]
        elif type(op) in _EQUALITY:
            test = _EQUALITY[type(op)]
        else:
            raise self.source.refuse(node, f"viper has no {type(op).__name__}")
        return self.boolean(self.emit(f"icmp {test} i32 {left.text}, {right.text}"))

    def boolean(self, bit: str) -> Value:
        return Value("bool", self.emit(f"zext i1 {bit} to i32"))

    def truth(self, node: ast.AST, value: Value) -> str:
        if value.kind in POINTER_BYTES:
            raise self.source.refuse(node, "a pointer is neither true nor false")
        return self.emit(f"icmp ne i32 {value.text}, 0")

    def require_small(self, node: ast.AST, value: Value) -> None:
        """Values pass between functions as objects, and a large one would be allocated."""
        if self.checked and value.kind in INTEGERS:
            shifted = self.emit(f"add i32 {value.text}, {1 << 30}")
            self.trap(self.emit(f"icmp slt i32 {shifted}, 0"), node, "this value needs the heap")

    def load(self, node: ast.AST, pointer: Value, index: Value) -> Value:
        address, bits = self._address(node, pointer, index, writing=False)
        word = self.emit(f"load i{bits}, ptr {address}, align 1")
        return Value("int", word if bits == 32 else self.emit(f"zext i{bits} {word} to i32"))

    def store(self, node: ast.AST, pointer: Value, index: Value, value: Value) -> None:
        if value.kind not in (*INTEGERS, "bool"):
            raise self.source.refuse(node, f"cannot store {value.kind}")
        address, bits = self._address(node, pointer, index, writing=True)
        word = value.text if bits == 32 else self.emit(f"trunc i32 {value.text} to i{bits}")
        self.lines.append(f"store i{bits} {word}, ptr {address}, align 1")

    def _address(
        self, node: ast.AST, pointer: Value, index: Value, writing: bool
    ) -> tuple[str, int]:
        if pointer.kind not in POINTER_BYTES or index.kind not in INTEGERS:
            raise self.source.refuse(node, f"cannot index {pointer.kind} with {index.kind}")
        size = POINTER_BYTES[pointer.kind]
        base = self.emit(f"extractvalue {POINTER} {pointer.text}, 0")
        limit = self.emit(f"extractvalue {POINTER} {pointer.text}, {2 if writing else 1}")
        offset = self.emit(f"mul i64 {self.emit(f'zext i32 {index.text} to i64')}, {size}")
        outside = self.emit(f"icmp ugt i64 {self.emit(f'add i64 {offset}, {size}')}, {limit}")
        what = "write outside a writable buffer" if writing else "read outside the buffer"
        self.trap(outside, node, what)
        if self.checked and size > 1:
            low_bits = self.emit(f"and i64 {self.emit(f'ptrtoint ptr {base} to i64')}, {size - 1}")
            self.trap(self.emit(f"icmp ne i64 {low_bits}, 0"), node, "unaligned access")
        return self.emit(f"getelementptr i8, ptr {base}, i64 {offset}"), 8 * size
