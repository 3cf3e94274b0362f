"""Nonlinear measures.

One thread each, by processor time, after compiling. "Tremor" is a 5 Hz sine in noise; "exercise"
is the smoothed angular speed of a synthetic PNF diagonal, whose pauses make the recurrence matrix
dense and the network slow. The radius gives the stated recurrence rate. accrqa's time is that of
its diagonal and vertical measures together. Memory is the peak of a fresh process that has loaded
the compiled kernels.
"""

import contextlib
import io
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from figures import Figure, best_seconds
from tremorlab import nonlinear
from tremorlab.sim.synthetic.arm import pnf_diagonal

# Linux's own counter: `ru_maxrss` would start from the parent's peak.
_PEAK_MB = """
import re, sys, numpy, tremorlab.nonlinear
tremorlab.nonlinear.recurrence(numpy.load(sys.argv[1]), radius=float(sys.argv[2]))
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6)
"""


def _series() -> dict[str, tuple[np.ndarray, float]]:
    """Each series, and its recurrence rate."""
    noise = np.random.default_rng(0).normal(0, 0.3, 10_006)
    gyr = pnf_diagonal(6).recordings["hand"].gyr_rad_s
    assert gyr is not None
    return {
        "tremor": (np.sin(0.1 * np.pi * np.arange(10_006)) + noise, 0.02),
        "exercise": (np.linalg.norm(gaussian_filter1d(gyr, 10, axis=0), axis=1)[:10_006], 0.1),
    }


def _ratio(what: str, ours: Callable[[], object], peer: str, peer_s: float, target: int) -> Figure:
    ours_s = best_seconds(ours)
    measured = f"{peer_s / ours_s:.0f} times ({1e3 * ours_s:.3g} ms; {peer} {1e3 * peer_s:,.0f} ms)"
    return Figure(what, measured, f"≥ {target} times", peer_s >= target * ours_s)


def _pyunicorn_seconds(x: np.ndarray, radius: float) -> float:
    from pyunicorn.timeseries import RecurrenceNetwork

    began = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        peer = RecurrenceNetwork(x, dim=7, tau=1, metric="euclidean", threshold=radius)
        for measure in (
            *(peer.recurrence_rate, peer.determinism, peer.average_diaglength),
            *(peer.max_diaglength, peer.diag_entropy, peer.laminarity, peer.trapping_time),
            *(peer.mean_recurrence_time, peer.global_clustering, peer.transitivity),
        ):
            measure()
    return time.process_time() - began


def _accrqa_lines(x: np.ndarray, radius: float) -> None:
    import accrqa

    # By default it asks for a graphics card, and without one returns NaN at once.
    norm, processor = accrqa.accrqaDistance("euclidean"), accrqa.accrqaCompPlatform("cpu")
    for lines in (accrqa.DET, accrqa.LAM):
        values = lines(x, 1, 7, 2, radius, norm, comp_platform=processor, tidy_data=False)
        assert np.isfinite(values).all()


def _peak_mb(x: np.ndarray, radius: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "x.npy", x)
        command = [sys.executable, "-c", _PEAK_MB, str(path), str(radius)]
        return float(subprocess.check_output(command))


def figures() -> Iterator[Figure]:
    import antropy
    import neurokit2

    for name, (series, rate) in _series().items():
        x = series[:6000]
        peer_s = best_seconds(partial(antropy.app_entropy, x), 3)
        ours: Callable[[], object] = partial(nonlinear.approximate_entropy, x)
        yield _ratio(f"Approximate entropy, 6,000 samples, {name}", ours, "antropy", peer_s, 15)
        peer_s = best_seconds(partial(neurokit2.fractal_correlation, x, delay=1, dimension=2), 1)
        ours = partial(nonlinear.correlation_dimension, x)
        yield _ratio(f"Correlation dimension, 6,000 samples, {name}", ours, "neurokit2", peer_s, 20)

        radius, kind = nonlinear.radius_for_rate(series, rate), f"{name} at {rate:.0%}"
        for points in (1800, 10_000):
            x = series[: points + 6]
            peer_s = best_seconds(partial(_accrqa_lines, x, radius), 2)
            ours = partial(nonlinear.recurrence, x, radius=radius, network=False)
            yield _ratio(f"Line measures, {points:,} points, {kind}", ours, "accrqa", peer_s, 3)
        what = f"Recurrence and network measures, 10,000 points, {kind}"
        ours = partial(nonlinear.recurrence, series, radius=radius)
        yield _ratio(what, ours, "pyunicorn", _pyunicorn_seconds(series, radius), 20)
        if sys.platform == "linux":
            peak_mb = _peak_mb(series, radius)
            yield Figure(f"{what}: memory", f"{peak_mb:.0f} MB", "< 400 MB", peak_mb < 400)
