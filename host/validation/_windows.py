"""Public recordings cut into the home detector's windows: 2.56 s at 50 Hz."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

from public_data import data_set
from tremorlab.recording import GRAVITY_M_S2

RATE_HZ, SIZE = 50.0, 128


def cut(values: np.ndarray) -> np.ndarray:
    """(n, channels) at 50 Hz as (windows, channels, 128)."""
    count = len(values) // SIZE
    return values[: count * SIZE].reshape(count, SIZE, -1).transpose(0, 2, 1)


def everyday_movement() -> Iterator[tuple[str, int, np.ndarray]]:
    """The set, the person's number, and windows of acceleration in m/s² and rate in rad/s."""
    for path in sorted(data_set("tug_thigh_wrist").glob("s*/*_sw.csv.gz")):
        table = pd.read_csv(path).drop(columns="label").groupby("timestamp").mean()
        time_s = (table.index - table.index[0]).to_numpy() / 1000
        even_s = np.arange(0, time_s[-1], 1 / (2 * RATE_HZ))
        names = [f"{axis}_{sensor}" for sensor in ("acc", "gyro") for axis in "xyz"]
        even = np.column_stack([np.interp(even_s, time_s, table[name]) for name in names])
        yield "tug_thigh_wrist", int(path.name[1:3]), cut(_resampled(even, 1, 2))
    for path in sorted(data_set("exercise_arm").glob("s*/e*/u2.txt.gz")):
        values = pd.read_csv(path, sep=";").filter(regex="acc|gyr").to_numpy()
        yield "exercise_arm", int(path.parts[-3][1:]), cut(_resampled(values, 2, 1))
    for path in sorted(data_set("exercise_shoulder").glob("S*.csv.gz")):
        values = pd.read_csv(path)[["ax", "ay", "az", "wx", "wy", "wz"]].to_numpy()
        yield "exercise_shoulder", int(path.name[1:3]), cut(values * _FROM_G)


def pads(group: str, segments: slice) -> Iterator[np.ndarray]:
    """Each person's windows, from both wrists."""
    folder = data_set("pads")
    people = pd.read_csv(folder / "subjects.csv", dtype=str)
    for subject in people.subject[people.group == group]:
        signals = np.load(folder / f"{subject}.npz")["signals"][segments].astype(float)
        wrists = signals.reshape(-1, 6, signals.shape[-1])
        yield np.concatenate([cut(_resampled(wrist.T * _FROM_G, 1, 2)) for wrist in wrists])


_FROM_G = np.repeat([GRAVITY_M_S2, 1], 3)


def _resampled(values: np.ndarray, up: int, down: int) -> np.ndarray:
    return resample_poly(values, up, down, axis=0, padtype="mean")
