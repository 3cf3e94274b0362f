"""Translate viper functions to LLVM assembly, under viper's own typing rules.

Only pure kernels are translated: integers, pointers to buffers, the module's constants and calls
to other viper functions. Unary operators are refused, as MicroPython 1.23 to 1.28 miscompile them.
"""

import ast
from types import FunctionType

from tremorlab.sim.viper_ir import DECLARATIONS, Builder, Value, llvm_type
from tremorlab.sim.viper_source import POINTER_BYTES, SMALL_INTS, TYPES, Source


class Program:
    """One function with all that it calls."""

    def __init__(self, checked: bool) -> None:
        self.checked = checked
        self.faults: list[str] = []
        self.definitions = [DECLARATIONS]
        self._symbols: dict[FunctionType, str] = {}

    def symbol(self, source: Source) -> str:
        """The function's name in the assembly; it is translated when first asked for."""
        if source.function not in self._symbols:
            name = self._symbols[source.function] = f"@f{len(self._symbols)}"
            self.definitions.append(_Function(source, self).definition(name))
        return self._symbols[source.function]


class _Function(Builder):
    def __init__(self, source: Source, program: Program) -> None:
        super().__init__(source, program.checked, program.faults)
        self.program = program
        self.variables: dict[str, Value] = {}
        self.loops: list[tuple[str, str]] = []  # Where `continue` and `break` lead.

    def definition(self, symbol: str) -> str:
        parameters = ["ptr %fault"]
        for number, (name, kind) in enumerate(self.source.parameters.items()):
            parameters.append(f"{llvm_type(kind)} %a{number}")
            self.assign(ast.Name(name), Value(kind, f"%a{number}"))
        self.block(self.source.tree.body)
        head = f"define internal i32 {symbol}({', '.join(parameters)}) noinline {{"
        return "\n".join([head, *self.slots, *self.lines, "ret i32 0", "}"])

    def block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self.statement(statement)

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                pass
            case ast.Expr(value=value):
                self.value(value)
            case ast.Assign(targets=targets, value=value):
                result = self.value(value)
                for target in targets:
                    self.assign(target, result)
            case ast.AugAssign(target=ast.Subscript(value=base, slice=at), op=op, value=value):
                pointer, index = self.value(base), self.value(at)
                result = self.binary(node, op, self.load(node, pointer, index), self.value(value))
                self.store(node, pointer, index, result)
            case ast.AugAssign(target=name, op=op, value=value):
                self.assign(name, self.binary(node, op, self.value(name), self.value(value)))
            case ast.If():
                self.branches(node)
            case ast.While(orelse=[]):
                self.while_loop(node)
            case ast.For(iter=ast.Call(func=ast.Name(id="range"), args=bounds), orelse=[]):
                self.for_loop(node, bounds)
            case ast.Continue():
                self.leave(f"br label %{self.loops[-1][0]}")
            case ast.Break():
                self.leave(f"br label %{self.loops[-1][1]}")
            case ast.Return(value=returned):
                result = self.value(returned) if returned else Value("None", "0")
                if result.kind != self.source.returns:
                    raise self.source.refuse(
                        node, f"returns {result.kind}, not {self.source.returns}"
                    )
                self.leave(f"ret i32 {result.text}")
            case _:
                raise self.source.refuse(node, f"{type(node).__name__} is outside the viper subset")

    def assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Subscript(value=base, slice=index):
                self.store(target, self.value(base), self.value(index), value)
            case ast.Name(id=name):
                if name not in self.variables:
                    self.variables[name] = self.slot(value.kind)
                slot = self.variables[name]
                if slot.kind != value.kind:
                    raise self.source.refuse(target, f"{name} is {slot.kind}, not {value.kind}")
                self.put(slot, value)
            case _:
                raise self.source.refuse(target, "assign to one name or element at a time")

    def branch(self, test: ast.expr, value: Value, yes: str, no: str, then: str) -> None:
        self.leave(f"br i1 {self.truth(test, value)}, label %{yes}, label %{no}", then)

    def condition(self, test: ast.expr, yes: str, no: str, then: str) -> None:
        """In a condition `and`, `or` and `not` are only jumps, so operands may be of any type."""
        match test:
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                self.condition(operand, no, yes, then)
            case ast.BoolOp(op=op, values=[*earlier, last]):
                for operand in earlier:
                    onward = self.label()
                    ways = (onward, no) if isinstance(op, ast.And) else (yes, onward)
                    self.condition(operand, *ways, then=onward)
                self.condition(last, yes, no, then)
            case _:
                self.branch(test, self.value(test), yes, no, then)

    def branches(self, node: ast.If) -> None:
        yes, no, end = self.label(), self.label(), self.label()
        self.condition(node.test, yes, no, then=yes)
        self.block(node.body)
        self.leave(f"br label %{end}", no)
        self.block(node.orelse)
        self.leave(f"br label %{end}", end)

    def while_loop(self, node: ast.While) -> None:
        test, body, end = self.label(), self.label(), self.label()
        self.leave(f"br label %{test}", test)
        self.condition(node.test, body, end, then=body)
        self.loop_body(node.body, test, end)

    def for_loop(self, node: ast.For, bounds: list[ast.expr]) -> None:
        step = self.source.folded(bounds[2]) if len(bounds) == 3 else 1
        if not step:
            raise self.source.refuse(node, "the step of a range must be a constant")
        first = self.value(bounds[0]) if len(bounds) > 1 else Value("int", "0")
        stop = self.value(bounds[min(len(bounds) - 1, 1)])
        counter = self.slot(first.kind)
        self.put(counter, first)
        test, body, end = self.label(), self.label(), self.label()
        self.leave(f"br label %{test}", test)
        now = self.get(counter)
        within = self.compare(node, ast.Lt() if step > 0 else ast.Gt(), now, stop)
        self.branch(node.iter, within, body, end, then=body)
        self.assign(node.target, now)
        self.put(counter, self.binary(node, ast.Add(), now, Value("int", str(step))))
        self.loop_body(node.body, test, end)

    def loop_body(self, body: list[ast.stmt], test: str, end: str) -> None:
        self.loops.append((test, end))
        self.block(body)
        self.loops.pop()
        self.leave(f"br label %{test}", end)

    def value(self, node: ast.expr) -> Value:
        if (number := self.source.folded(node)) is not None:
            if number not in SMALL_INTS:
                raise self.source.refuse(node, f"{number:#x} is an object until it is cast")
            return Value("bool" if isinstance(number, bool) else "int", str(int(number)))
        match node:
            case ast.Name(id=name) if name in self.variables:
                return self.get(self.variables[name])
            case ast.Name(id=name):
                raise self.source.refuse(
                    node, f"{name} is neither a local nor a const of this module"
                )
            case ast.BinOp(left=left, op=op, right=right):
                return self.binary(node, op, self.value(left), self.value(right))
            case ast.Compare(left=left, ops=[test], comparators=[right]):
                return self.compare(node, test, self.value(left), self.value(right))
            case ast.Subscript(value=base, slice=index):
                return self.load(node, self.value(base), self.value(index))
            case ast.BoolOp():
                return self.short_circuit(node)
            case ast.IfExp():
                return self.choice(node)
            case ast.Call(func=ast.Name(id=kind), args=[operand]) if kind in TYPES:
                return self.cast(kind, operand)
            case ast.Call():
                return self.call(node)
        raise self.source.refuse(node, f"`{ast.unparse(node)}` is outside the viper subset")

    def alternative(self, node: ast.expr, result: Value | None) -> tuple[Value, Value]:
        """Work out one of the values that an expression may have, into the slot `result`."""
        value = self.value(node)
        result = result or self.slot(value.kind)
        if value.kind != result.kind:
            raise self.source.refuse(node, f"mixes {result.kind} and {value.kind}")
        self.put(result, value)
        return value, result

    def short_circuit(self, node: ast.BoolOp) -> Value:
        end, result = self.label(), None
        for operand in node.values[:-1]:
            value, result = self.alternative(operand, result)
            onward = self.label()
            yes, no = (onward, end) if isinstance(node.op, ast.And) else (end, onward)
            self.branch(operand, value, yes, no, then=onward)
        _, result = self.alternative(node.values[-1], result)
        self.leave(f"br label %{end}", end)
        return self.get(result)

    def choice(self, node: ast.IfExp) -> Value:
        yes, no, end = self.label(), self.label(), self.label()
        self.condition(node.test, yes, no, then=yes)
        _, result = self.alternative(node.body, None)
        self.leave(f"br label %{end}", no)
        self.alternative(node.orelse, result)
        self.leave(f"br label %{end}", end)
        return self.get(result)

    def cast(self, kind: str, node: ast.expr) -> Value:
        number = self.source.folded(node)
        if number is None:
            value = self.value(node)
        else:
            value = Value("int", str((number + (1 << 31)) % (1 << 32) - (1 << 31)))
        if (kind in POINTER_BYTES) != (value.kind in POINTER_BYTES):
            raise self.source.refuse(
                node, f"addresses are not numbers here: {value.kind} to {kind}"
            )
        return self.boolean(self.truth(node, value)) if kind == "bool" else Value(kind, value.text)

    def call(self, node: ast.Call) -> Value:
        callee = self.source.callee(node)
        if len(node.args) != len(callee.parameters):
            raise self.source.refuse(node, f"needs {len(callee.parameters)} arguments")
        arguments = ["ptr %fault"]
        for kind, argument in zip(callee.parameters.values(), node.args, strict=True):
            value = self.cast(kind, argument)
            self.require_small(argument, value)
            arguments.append(f"{llvm_type(kind)} {value.text}")
        result = self.emit(f"call i32 {self.program.symbol(callee)}({', '.join(arguments)})")
        bad, good = self.label(), self.label()
        self.branch(node, Value("int", self.emit("load i32, ptr %fault")), bad, good, then=bad)
        self.leave("ret i32 0", good)
        self.require_small(node, Value(callee.returns, result))
        return Value("object", result)
