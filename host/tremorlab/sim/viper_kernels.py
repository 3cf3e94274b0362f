"""The firmware's own orientation and band-power kernels, run over motion blocks on the host."""

from collections.abc import Mapping
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from tremorlab.recording import GRAVITY_M_S2
from tremorlab.sim.viper import load_firmware
from tremorlab_protocol import (
    BATCH_SAMPLES,
    BLOCK_SAMPLES,
    MOTION_DTYPE,
    NO_CALIBRATION,
    NO_FIELD,
    RATES_HZ,
)
from tremorlab_protocol.blocks import Scales
from tremorlab_protocol.records import Calibration

# 8 g and 2000 deg/s, with a QMC5883L.
DEFAULT_SCALES: Mapping[str, int] = {
    "rate_hz": 100,
    "acc_counts_per_g": 4096,
    "gyr_counts_per_10_deg_s": 164,
    "mag_counts_per_gauss": 3000,
}
ACC_COUNTS_PER_G = (16384, 8192, 4096, 2048)
GYR_COUNTS_PER_10_DEG_S = (1310, 655, 328, 164)
_LIMITS = np.iinfo(np.int16)


class Kernels:
    """One recording's filter. With `checked`, an overflow raises ViperFault."""

    def __init__(
        self,
        scales: Mapping[str, int] = DEFAULT_SCALES,
        calibration: Mapping[str, Any] = NO_CALIBRATION,
        checked: bool = False,
    ) -> None:
        firmware = _firmware(checked)
        self._motion = firmware.Motion(Scales.build(scales), Calibration.build(calibration))
        self._version = firmware.STATE_VERSION

    def run(self, blocks: np.ndarray) -> np.ndarray:
        """Fill in the quaternions, flags and band powers of consecutive blocks, and return them."""
        update = self._motion.update
        rows = blocks.view(np.uint8).reshape(len(blocks), MOTION_DTYPE.itemsize)
        for block, count in zip(rows, blocks["count"].tolist(), strict=True):
            for first in range(0, count, BATCH_SAMPLES):
                update(block, first, min(count - first, BATCH_SAMPLES))
        return blocks

    def restart(self) -> None:
        """What the device does after it has missed samples."""
        self._motion.restart()

    @property
    def state(self) -> bytes:
        """The body of a `filter_state` block."""
        return bytes(self._motion.state)

    def resume(self, state: bytes) -> bool:
        """Go on from a logged state. False if another version of the filter wrote it."""
        words = memoryview(state).cast("i")
        if words[0] != self._version:
            return False
        self._motion.state[:] = words
        return True


def is_device_scales(scales: Mapping[str, int]) -> bool:
    """Whether a device can be set to these, which is all that the kernels' bounds allow for."""
    return (
        scales["rate_hz"] in RATES_HZ
        and scales["acc_counts_per_g"] in ACC_COUNTS_PER_G
        and scales["gyr_counts_per_10_deg_s"] in GYR_COUNTS_PER_10_DEG_S
    )


@cache
def _firmware(checked: bool) -> ModuleType:
    return load_firmware("wearable.dsp.motion", checked)


def as_blocks(
    acc_m_s2: np.ndarray,
    gyr_rad_s: np.ndarray,
    mag_ut: np.ndarray | None = None,
    scales: Mapping[str, int] = DEFAULT_SCALES,
) -> np.ndarray:
    """Even samples as the device would log them: rounded, clipped, and a field after each batch."""
    samples = len(acc_m_s2)
    starts = np.arange(0, samples, BLOCK_SAMPLES)
    blocks = np.zeros(len(starts), MOTION_DTYPE)
    blocks["count"] = np.minimum(samples - starts, BLOCK_SAMPLES)
    for name, counts in (
        ("acc", acc_m_s2 * (scales["acc_counts_per_g"] / GRAVITY_M_S2)),
        ("gyr", np.degrees(gyr_rad_s) * (scales["gyr_counts_per_10_deg_s"] / 10)),
    ):
        padded = np.zeros((len(starts) * BLOCK_SAMPLES, 3), np.int16)
        padded[:samples] = np.clip(np.rint(counts), _LIMITS.min, _LIMITS.max)
        blocks[name] = padded.reshape(-1, BLOCK_SAMPLES, 3)
    blocks["mag"] = NO_FIELD, 0, 0
    if mag_ut is not None:
        ends = starts[:, None] + np.arange(BATCH_SAMPLES, BLOCK_SAMPLES + 1, BATCH_SAMPLES)
        field = np.rint(
            mag_ut[np.minimum(ends, samples) - 1] * (scales["mag_counts_per_gauss"] / 100)
        )
        was_read = (np.abs(field) <= _LIMITS.max).all(axis=-1)  # Neither NaN nor saturated.
        blocks["mag"][was_read] = field[was_read]
    return blocks


def quaternions_of(blocks: np.ndarray) -> np.ndarray:
    """(n, 4) from the rows that are in use, as they are logged: of length 1 within 0.0003."""
    return blocks["quat_q14"][np.arange(BLOCK_SAMPLES) < blocks["count"][:, None]] / (1 << 14)
