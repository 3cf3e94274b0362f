"""A sensor that swings by known angles, and tables of it as people save them."""

import numpy as np
from scipy.spatial.transform import Rotation

from tremorlab.recording import GRAVITY_M_S2, Recording

FIELD_UT = np.array([0.0, 20.0, -44.0])


def turns_at(time_s):
    angles = np.sin(2 * np.pi * np.outer(time_s, [0.31, 0.43, 0.2])) * [0.9, 0.6, 1.2]
    return Rotation.from_euler("xyz", angles + np.array([0.3, -0.2, 0.5]))


def swing(duration_s=8.0, rate_hz=100.0, time_s=None):
    """Exact signals: each angular rate is the mean over the period before its sample."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz if time_s is None else time_s
    turns = turns_at(time_s)
    return Recording(
        time_s,
        rate_hz,
        acc_m_s2=turns.inv().apply([0, 0, GRAVITY_M_S2]),
        gyr_rad_s=(turns_at(time_s - 1 / rate_hz).inv() * turns).as_rotvec() * rate_hz,
        mag_ut=turns.inv().apply(FIELD_UT),
        quat=turns.as_quat(scalar_first=True),
    )


def table(header, *columns, separator=",", top=""):
    """Text with a row for each sample. A column is (n,), (n, k), or a list of text."""
    parts = [np.asarray(column).reshape(len(column), -1).tolist() for column in columns]
    rows = [
        [f"{cell:.6f}" if isinstance(cell, float) else str(cell) for part in row for cell in part]
        for row in zip(*parts, strict=True)
    ]
    lines = [header.replace(",", separator), *(separator.join(row) for row in rows)]
    return top + "\n".join(lines) + "\n"


def save(folder, content, name="recording.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_same_motion(found, truth, tolerance=1e-4):
    assert found.samples == truth.samples
    np.testing.assert_allclose(found.time_s, truth.time_s, atol=1e-4)
    np.testing.assert_allclose(found.acc_m_s2, truth.acc_m_s2, atol=tolerance)
    np.testing.assert_allclose(found.gyr_rad_s, truth.gyr_rad_s, atol=tolerance)


def degrees_between(first, second):
    overlap = np.abs(np.einsum("ij,ij->i", first, second))
    return np.degrees(2 * np.arccos(overlap.clip(0, 1)))
