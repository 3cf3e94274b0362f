"""Reading logs.

By processor time, from the system's file cache, with every checksum verified and all channels
converted to 64-bit floats. The virtual device makes the logs, with its IMU 0.3 % fast. The peer
is construct, which parses the same blocks from the same definitions and converts nothing.
"""

import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

from figures import Figure, best_seconds
from tremorlab.formats.log import read_blocks, read_chunks, read_log
from tremorlab.sim import Setup, VirtualDevice
from tremorlab_protocol import BLOCK_SAMPLES, parse_block
from validation._wearable import numbered

_TARGET_PER_S = 20e6


def _rate(what: str, samples: int, seconds: float, peer_per_s: float) -> Figure:
    per_s = samples / seconds
    measured = f"{per_s / 1e6:.0f} M samples/s, {per_s / peer_per_s:,.0f} times construct"
    return Figure(what, measured, "≥ 20 M samples/s", per_s >= _TARGET_PER_S)


def _count(source: Path, channels: tuple[str, ...] | None = None) -> int:
    return sum(chunk.recording.samples for chunk in read_chunks(source, channels=channels))


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with VirtualDevice(numbered(60), Setup(loop=True, imu_clock_ppm=3000)) as device:
            device.run_for(6 * 3600)
            device.command("stop")
        first = device.save_logs(folder)[0]
        blocks = list(read_blocks(first))[:200]
        peer_per_s = 200 * BLOCK_SAMPLES / best_seconds(lambda: list(map(parse_block, blocks)), 2)

        seconds = best_seconds(lambda: read_log(first), 100)
        yield _rate("One file of 54 minutes", _count(first), seconds, peer_per_s)
        samples = _count(folder)
        seconds = best_seconds(lambda: _count(folder), 15)
        yield _rate("Six hours, an hour at a time", samples, seconds, peer_per_s)
        seconds = best_seconds(lambda: _count(folder, ("acc_m_s2", "gyr_rad_s")))
        yield _rate("The same, acceleration and angular rate only", samples, seconds, peer_per_s)

        tracemalloc.start()
        _count(folder)
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield Figure("Peak memory reserved, an hour at a time", f"{peak_bytes / 1e6:.0f} MB")
