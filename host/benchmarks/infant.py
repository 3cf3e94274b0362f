"""The infant gym's speed.

`tremorlab infant` reads and measures ten synthetic minutes: a mat of 55 × 32 cells at 30 Hz, and
five IMUs at 100 Hz as CSV. Start-up is included, after one run that fills the compiler's cache. No
other program does this work, so the peer is SciPy labelling the patches of the same frames.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import ndimage

import tremorlab
from benchmarks._process import cost_of
from figures import Figure, best_seconds
from tremorlab.sim.synthetic.infant import synthetic_infant


def figures() -> Iterator[Figure]:
    session = synthetic_infant(600)
    mat = session.mat
    with TemporaryDirectory() as name:
        folder = Path(name)
        np.savez(folder / "mat.npz", pressure=mat.pressure, rate_hz=30, cell_cm=mat.cell_cm[0])
        arguments: list[object] = ["infant", "--json", "--mat", folder / "mat.npz"]
        for place in session.sensors.keys() - {"toy", "reference"}:
            tremorlab.write(session.sensors[place], folder / f"{place}.csv")
            arguments += ["--sensor", f"{place}={folder / place}.csv"]
        cost = [cost_of(*arguments) for _ in range(2)][-1]
    peer_s = best_seconds(lambda: [ndimage.label(frame > 60) for frame in mat.pressure], 2)
    time = f"{cost.processor_s:.1f} s, {cost.processor_s / peer_s:.0f} times the peer"
    yield Figure("Processor time", time, "< 15 s", cost.processor_s < 15)
    yield Figure("Peak memory", f"{cost.peak_mb:.0f} MB", "< 1,000 MB", cost.peak_mb < 1000)
