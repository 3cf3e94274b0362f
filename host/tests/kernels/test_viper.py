"""Viper on CPython, against Python's own integers and against the real image."""

import importlib.util
import itertools
from array import array

import pytest

from tremorlab.sim import Setup, run_script, why_unavailable
from tremorlab.sim.viper import BUILTINS, ViperFault, ViperTypeError, micropython_module

OPERATORS = ("+", "-", "*", "//", "%", "&", "|", "^")
WORDS = (0, 1, -1, 7, -7, 46341, -65536, 2**30, 2**31 - 1, -(2**31) + 1)

EVERYTHING = """
import micropython
from array import array

@micropython.viper
def mix(words: ptr32, halves: ptr16, out: ptr32):
    a = words[0]
    b = words[1]
    out[0] = a * b + (a << 7) - b
    out[1] = (a >> (b & 31)) ^ int(uint(a) >> (b & 31))
    out[2] = a // b + a % b if b and not b == -1 else 5
    out[3] = halves[1] + ptr8(halves)[3]
    out[4] = int(a < b) + 2 * int(uint(a) < uint(b))
    total = 0
    for i in range(9, 0, -2):
        if i == 7:
            continue
        if i == 3 and a > 0 or b == 7:
            break
        total += i
    out[5] = total
    ptr16(out)[12] = a
    ptr8(out)[27] += b

for a in WORDS[1:]:
    for b in WORDS[:5] + WORDS[-3:]:
        words, out = array("i", [a, b]), array("i", [0] * 7)
        mix(words, words, out)
        print(list(out))
"""


@pytest.fixture
def viper(tmp_path):
    numbers = itertools.count()

    def compile_(signature, *body, checked=False, before=""):
        path = tmp_path / f"kernel{next(numbers)}.py"
        lines = [before, "@micropython.viper", f"def f{signature}:", *(f"    {b}" for b in body)]
        path.write_text("\n".join(lines))
        spec = importlib.util.spec_from_file_location(path.stem, path)
        module = importlib.util.module_from_spec(spec)
        vars(module).update(BUILTINS, micropython=micropython_module(checked))
        spec.loader.exec_module(module)
        return module.f

    return compile_


@pytest.mark.parametrize("operator", OPERATORS)
def test_arithmetic_wraps_at_32_bits_or_faults_when_checked(viper, operator):
    wrapping = viper("(a: int, b: int) -> int", f"return a {operator} b")
    checked = viper("(a: int, b: int) -> int", f"return a {operator} b", checked=True)
    for a, b in itertools.product(WORDS, WORDS[1:]):
        if operator == "//" and abs(a - b) > 2**31 - 1:
            continue  # MicroPython's own division overflows; the real image is the judge of that.
        exact = eval(f"a {operator} b")
        wrapped = (exact + 2**31) % 2**32 - 2**31
        assert wrapping(a, b) == wrapped
        if wrapped == exact:
            assert checked(a, b) == exact
        else:
            with pytest.raises(ViperFault, match=r"kernel1\.py:4: int overflow"):
                checked(a, b)


@pytest.mark.parametrize(
    ("line", "buffer", "number", "fault"),
    [
        ("return p[n]", array("i", [1, 2]), 2, "read outside"),
        ("return p[n]", array("i", [1, 2]), -1, "read outside"),
        ("return p[n]", bytes(7), 1, "read outside"),
        ("p[n] = 1; return 0", bytes(8), 0, "write outside a writable"),
        ("return p[0] // n", bytes(4), 0, "division by zero"),
        ("return p[0] << n", bytes(4), 32, "shift count"),
        ("return p[n]", memoryview(bytes(9))[1:], 0, "unaligned"),
        ("return int(g(n))", bytes(4), 2**30, "needs the heap"),
        ("return int(g(n))", bytes(4), 0, "division by zero"),
    ],
)
def test_what_a_board_would_get_wrong_is_a_fault(viper, line, buffer, number, fault):
    callee = "@micropython.viper\ndef g(n: int) -> int:\n    return 1 // n"
    with pytest.raises(ViperFault, match=fault):
        viper("(p: ptr32, n: int) -> int", line, checked=True, before=callee)(buffer, number)


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("return -n", "outside the viper subset"),
        ("return n / 2", "viper has no Div"),
        ("return n + 0x80000000", "is an object until it is cast"),
        ("return n + LOOSE", "neither a local nor a const"),
        ("return n < 1", "returns bool, not int"),
        ("n = uint(n); return 0", "n is int, not uint"),
        ("return len(n)", "not a viper function"),
    ],
)
def test_what_viper_would_refuse_or_make_slow_is_refused(viper, line, why):
    with pytest.raises(ViperTypeError, match=why):
        viper("(n: int) -> int", line, before="LOOSE = 3")(1)


def test_an_object_that_is_no_buffer_is_a_type_error(viper):
    with pytest.raises(TypeError, match="bytes-like"):
        viper("(p: ptr8) -> int", "return p[0]")(None)


def test_it_computes_what_the_real_image_does(tmp_path, capsys):
    if reason := why_unavailable("rp2040"):
        pytest.skip(reason)
    source = f"WORDS = {WORDS}\n{EVERYTHING}"
    (path := tmp_path / "everything.py").write_text(source.replace("import micropython", ""))
    exec(compile(path.read_text(), path, "exec"), {**BUILTINS, "micropython": micropython_module()})
    assert run_script(source, Setup(runtime="rp2040")).strip() == capsys.readouterr().out.strip()
