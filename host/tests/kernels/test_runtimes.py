"""No overflow on any input, the same bits on every runtime, and one layout in all modules."""

import ast
import hashlib
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.kernels.known_movement import movement, turning, waving
from tremorlab.resources import bundled
from tremorlab.sim import Setup, run_script, why_unavailable
from tremorlab.sim.viper import load_firmware
from tremorlab.sim.viper_kernels import (
    ACC_COUNTS_PER_G,
    DEFAULT_SCALES,
    GYR_COUNTS_PER_10_DEG_S,
    Kernels,
    as_blocks,
    quaternions_of,
)
from tremorlab_protocol import MOTION_DTYPE, NO_CALIBRATION, RATES_HZ
from tremorlab_protocol.blocks import FilterState, Scales
from tremorlab_protocol.records import Calibration

SCRIPT = """
import binascii, gc, hashlib
from wearable.dsp.motion import Motion

def main():
    file, block = open("cases.bin", "rb"), bytearray(512)
    while scales := file.read(8):
        motion, digest = Motion(scales, file.read(116)), hashlib.sha256()
        blocks = int.from_bytes(file.read(2), "little")
        before = gc.mem_alloc()
        for _ in range(blocks):
            file.readinto(block)
            count = block[28]
            motion.update(block, 0, min(count, 10))
            if count > 10:
                motion.update(block, 10, count - 10)
            if count < 20:
                motion.restart()
            digest.update(block)
        allocated = gc.mem_alloc() - before
        digest.update(motion.state)
        print(binascii.hexlify(digest.digest()).decode(), allocated)
main()
"""

counts = st.sampled_from([-32768, 32767, 0, -1]) | st.integers(-32768, 32767) | st.integers(-99, 99)
rows = st.lists(counts, min_size=9, max_size=9)
words = st.sampled_from([-(2**31), 2**31 - 1, 0, 16384]) | st.integers(-(2**31), 2**31 - 1)
all_scales = st.fixed_dictionaries(
    {
        "rate_hz": st.sampled_from(RATES_HZ),
        "acc_counts_per_g": st.sampled_from(ACC_COUNTS_PER_G),
        "gyr_counts_per_10_deg_s": st.sampled_from(GYR_COUNTS_PER_10_DEG_S),
        "mag_counts_per_gauss": st.sampled_from([0, 1090, 3000, 3750]),
    }
)
calibrations = st.just(NO_CALIBRATION) | st.fixed_dictionaries(
    {
        name: st.lists(words, min_size=len(value), max_size=len(value))
        if isinstance(value, list)
        else st.just({"acc": True, "gyr": True, "mag": True} if name == "parts" else value)
        for name, value in NO_CALIBRATION.items()
    }
)


@st.composite
def stretches(draw, most_samples):
    """Counts that switch between two rows at some pace, under some noise."""
    samples = draw(st.sampled_from([most_samples, most_samples // 2]) | st.integers(1, 45))
    pace = draw(st.sampled_from([1, 2, 4, 5, 9, 25, 64, 160, 10_000]))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    noise = rng.normal(0, draw(st.sampled_from([0, 0, 2, 300, 50_000])), (samples, 9))
    return np.array([draw(rows), draw(rows)])[np.arange(samples) // pace % 2] + noise


def raw_blocks(values):
    padded = np.pad(values, ((0, -len(values) % 20), (0, 0))).clip(-32768, 32767).reshape(-1, 20, 9)
    blocks = np.zeros(len(padded), MOTION_DTYPE)
    blocks["count"] = np.minimum(len(values) - 20 * np.arange(len(blocks)), 20)
    blocks["acc"], blocks["gyr"], blocks["mag"] = (
        padded[..., :3],
        padded[..., 3:6],
        padded[:, ::10, 6:],
    )
    return blocks


def cases(most_samples, most_stretches):
    blocks = st.lists(stretches(most_samples), min_size=1, max_size=most_stretches).map(
        lambda parts: b"".join(raw_blocks(part).tobytes() for part in parts)
    )
    return st.tuples(all_scales, calibrations, blocks)


def run_checked(scales, calibration, data):
    """As SCRIPT does. Gives the blocks and the last state."""
    blocks = np.frombuffer(bytearray(data), MOTION_DTYPE)
    kernels = Kernels(scales, calibration, checked=True)
    for run in np.split(blocks, np.flatnonzero(blocks["count"] < 20) + 1):
        kernels.run(run)
        if len(run) and run["count"][-1] < 20:
            kernels.restart()
    return blocks, kernels.state


@settings(max_examples=250)
@given(cases(3000, 3))
def test_no_input_overflows_or_spoils_the_quaternion(case):
    blocks, _ = run_checked(*case)
    assert np.abs(np.linalg.norm(quaternions_of(blocks), axis=1) - 1).max() < 1e-3
    # No band can hold more than the whole range, on all three axes.
    full_scale_mdeg_s = 32768 * 10_000 / case[0]["gyr_counts_per_10_deg_s"]
    assert blocks["rms_mdeg_s"].max() < 1.1 * np.sqrt(3) * full_scale_mdeg_s
    assert blocks["dominant_mhz"].max() <= 12_000


@pytest.fixture(scope="module")
def chosen_cases():
    """Drawn ones, full scale, and the movements that reach the rarer branches."""
    chosen = []

    @settings(max_examples=7)
    @given(cases(160, 1))
    def draw(case):
        chosen.append(case)

    draw()
    slow = {**DEFAULT_SCALES, "rate_hz": 50}
    for pace in (4, 1000):
        extremes = np.where(np.arange(160)[:, None] // pace % 2, 32767, np.full(9, -32768))
        chosen.append((slow, NO_CALIBRATION, raw_blocks(extremes).tobytes()))
    for orientation, bias_deg_s in ((waving, 1), (turning(0), -15)):
        moved = movement(orientation, 4.4, 50).add_noise()
        moved.mag[190:] += 30
        blocks = as_blocks(moved.acc, moved.gyr + np.radians(bias_deg_s), moved.mag, slow)
        chosen.append((slow, NO_CALIBRATION, blocks.tobytes()))
    moved = movement(waving, 3, 200)
    fast = {**DEFAULT_SCALES, "rate_hz": 200}
    return [*chosen, (fast, NO_CALIBRATION, as_blocks(moved.acc, moved.gyr, moved.mag).tobytes())]


@pytest.mark.parametrize("runtime", ["cpython", "micropython", "rp2040"])
def test_every_runtime_gives_the_same_bits_and_allocates_nothing(runtime, chosen_cases):
    if reason := why_unavailable(runtime):
        pytest.skip(reason)
    file, expected = b"", []
    for scales, calibration, data in chosen_cases:
        file += Scales.build(scales) + Calibration.build(calibration)
        file += (len(data) // 512).to_bytes(2, "little") + data
        blocks, state = run_checked(scales, calibration, data)
        expected.append(f"{hashlib.sha256(blocks.tobytes() + state).hexdigest()} 0")
    printed = run_script(SCRIPT, Setup(runtime=runtime, flash_files={"cases.bin": file}))
    assert printed.splitlines() == expected


def test_the_modules_agree_on_every_constant_that_they_repeat():
    found = defaultdict(set)
    for path in (bundled("firmware") / "wearable" / "dsp").glob("[!_]*.py"):
        module = load_firmware(f"wearable.dsp.{path.stem}")
        for statement in ast.parse(path.read_text(encoding="utf-8")).body:
            if " = const(" in ast.unparse(statement):
                name = statement.targets[0].id
                found[name].add(getattr(module, name))
    assert {name: values for name, values in found.items() if len(values) > 1} == {}

    wire = load_firmware("wearable.wire")
    assert found["_ACC_AT"] == {wire.MOTION_ACC_AT / 2}
    assert found["_GYR_AT"] == {wire.MOTION_GYR_AT / 2}
    assert found["_MAG_AT"] == {wire.MOTION_MAG_AT / 2}
    assert found["_QUAT_AT"] == {wire.MOTION_QUAT_Q14_AT / 2}
    assert (
        found["_BANDS_AT"]
        == {wire.MOTION_RMS_MDEG_S_AT / 4}
        == {wire.MOTION_DOMINANT_MHZ_AT / 4 - 3}
    )
    assert found["_FLAGS_AT"] == {wire.MOTION_FLAGS_AT}
    assert found["_FUSION_FLAGS_AT"] == {wire.MOTION_FUSION_FLAGS_AT}
    assert found["_BANDS_ARE_NEW"] == {wire.MOTION_FLAG_BANDS}
    assert found["_NO_READING"] == {wire.NO_FIELD & 0xFFFF}
    assert len(Kernels().state) == FilterState.sizeof()


def test_the_helpers_are_as_exact_as_they_say():
    fixed = load_firmware("wearable.dsp.fixed", checked=True)
    phases = np.arange(-70_000, 70_000, 37)
    sines = [fixed.sine(phase) for phase in phases.tolist()]
    assert sines == pytest.approx(16384 * np.sin(phases * np.pi / 32768), abs=1.5)
    points = np.random.default_rng(0).integers(-16384, 16384, (3000, 2))
    angles = [fixed.angle(y, x) * 360 / 65536 for y, x in points.tolist()]
    assert angles == pytest.approx(np.degrees(np.arctan2(*points.T)), abs=0.02)
    squares = np.unique(np.geomspace(1, 2**30 - 1, 3000).astype(int))
    assert [fixed.root(square) for square in squares.tolist()] == pytest.approx(squares**0.5, abs=1)
