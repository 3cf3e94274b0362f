"""Orientation and band powers on the RP2040.

The official MicroPython image runs on the emulated RP2040 at 125 MHz, timed by its own clock over
two seconds of a synthetic tremor, with a magnetometer. The band powers cost the same each second
at any rate. The baseline is a plain floating-point complementary filter on the same image, given
the same samples already in SI units; it has no band powers and no disturbance rejection. The
emulator has no flash cache to miss, so a board will be somewhat slower at both.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from figures import Figure
from public_data import DataAbsent
from tremorlab.recording import GRAVITY_M_S2
from tremorlab.sim import Setup, run_script, why_unavailable
from tremorlab.sim.viper_kernels import DEFAULT_SCALES, as_blocks
from tremorlab_protocol import RATES_HZ
from tremorlab_protocol.blocks import Scales

_TARGET_US = 110
_WARM_S, _TIMED_S = 4, 2
_BASELINE_SAMPLES = 40

_SCRIPT = """
import gc, struct, time
from float_filter import FloatFilter
from wearable import wire
from wearable.dsp.motion import Motion

def measure(work, items):
    gc.collect()
    gc.disable()
    before, began = gc.mem_alloc(), time.ticks_us()
    work(items)
    print(time.ticks_diff(time.ticks_us(), began), gc.mem_alloc() - before)
    gc.enable()

def fixed(blocks):
    for block in blocks:
        motion.update(block, 0, 10)
        motion.update(block, 10, 10)

def floating(samples):
    for acc, gyr, mag in samples:
        plain.update(acc, gyr, mag)

for rate_hz in RATES_HZ:
    with open(str(rate_hz), "rb") as file:
        motion = Motion(file.read(8), wire.NO_CALIBRATION)
        blocks = [bytearray(file.read(512)) for _ in range((WARM_S + TIMED_S) * rate_hz // 20)]
    fixed(blocks[: WARM_S * rate_hz // 20])
    measure(fixed, blocks[WARM_S * rate_hz // 20 :])
    motion = blocks = None

plain = FloatFilter(FIRST, 0.01)
measure(floating, SAMPLES[:20])
measure(floating, SAMPLES[20:])
print(*plain.quat)
"""


def _tremor(rate_hz: int) -> tuple[Rotation, np.ndarray, np.ndarray, np.ndarray]:
    time_s = np.arange(-1, (_WARM_S + _TIMED_S) * rate_hz) / rate_hz
    angles_deg = np.sin(np.outer(time_s, [1.1, 33.0, 2.3])) * [60, 4, 30] + [0, 20, 0]
    truth = Rotation.from_euler("zyx", angles_deg, degrees=True)
    gyr, truth = (truth[:-1].inv() * truth[1:]).as_rotvec() * rate_hz, truth[1:]
    return truth, truth.inv().apply([0, 0, GRAVITY_M_S2]), gyr, truth.inv().apply([0, 20, -45])


def figures() -> Iterator[Figure]:
    if reason := why_unavailable("rp2040"):
        raise DataAbsent(reason.rstrip("."))
    files = {"float_filter.py": Path(__file__).with_name("_float_filter.py").read_bytes()}
    for rate_hz in RATES_HZ:
        scales = {**DEFAULT_SCALES, "rate_hz": rate_hz}
        blocks = as_blocks(*_tremor(rate_hz)[1:], scales)
        files[str(rate_hz)] = Scales.build(scales) + blocks.tobytes()
    truth, *channels = _tremor(100)
    acc, gyr, mag = (values.round(4).tolist() for values in channels)
    rows = range(1, _BASELINE_SAMPLES + 1)
    given = {
        "RATES_HZ": RATES_HZ,
        "WARM_S": _WARM_S,
        "TIMED_S": _TIMED_S,
        "FIRST": truth[0].as_quat(scalar_first=True).tolist(),
        "SAMPLES": [(acc[i], gyr[i], None if i % 10 else mag[i]) for i in rows],
    }
    script = "".join(f"{name} = {value}\n" for name, value in given.items()) + _SCRIPT
    printed = run_script(script, Setup(runtime="rp2040", flash_files=files))
    *timings, quat = ([float(word) for word in line.split()] for line in printed.splitlines())

    costs_us = {
        rate: us / (_TIMED_S * rate) for rate, (us, _) in zip(RATES_HZ, timings, strict=False)
    }
    for rate_hz, cost_us in costs_us.items():
        limit_us = _TARGET_US if rate_hz >= 100 else 165
        what = f"Orientation and band powers at {rate_hz} Hz"
        yield Figure(what, f"{cost_us:.0f} µs a sample", f"≤ {limit_us} µs", cost_us <= limit_us)
    allocated = sum(size for _, size in timings[: len(RATES_HZ)])
    yield Figure("Heap that they allocate", f"{allocated:.0f} bytes", "0", allocated == 0)
    plain_us, garbage = np.sum(timings[len(RATES_HZ) :], axis=0) / _BASELINE_SAMPLES
    error = Rotation.from_quat(quat, scalar_first=True) * truth[_BASELINE_SAMPLES].inv()
    yield Figure(
        f"The floating-point filter, ending {np.degrees(error.magnitude()):.1f}° from the truth",
        f"{plain_us:.0f} µs and {garbage:.0f} bytes of garbage a sample",
    )
    yield Figure(
        "Its time over that of the kernels at 100 Hz", f"{plain_us / costs_us[100]:.0f} times"
    )
