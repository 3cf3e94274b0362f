"""Someone lays the device on each of its faces. That shows whether its sensors' axes are right.

pytest hil_tests/test_six_faces.py --port auto --guided
"""

from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from tremorlab.device import record
from tremorlab.recording import GRAVITY_M_S2

FACES = {
    "+z": "flat, with its top up",
    "+x": "with the end that points to the fingertips up",
    "+y": "with its left side up",
    "-x": "with the end that points to the fingertips down",
    "-y": "with its left side down",
    "-z": "upside down",
}
STILL_S = 1.6
LONGEST_S = 300


def face_of(vector):
    axis = np.abs(vector).argmax()
    return "-+"[int(vector[axis] > 0)] + "xyz"[axis]


class Guide:
    """Asks for each face, and notes the samples in which the device rests on a new one."""

    def __init__(self, say):
        self.rests = []
        self.found = []
        self._say, self._acc_g, self._gyr_deg_s = say, [], []
        self._ask()

    def _ask(self):
        face, how = list(FACES.items())[len(self.rests)]
        self._say(f"{len(self.rests) + 1} of 6: turn it gently, and rest it {how} ({face} up).")

    def __call__(self, block):
        if block.kind != "motion":
            return False
        body, scales = block.body, block.body.scales
        self._acc_g += list(np.array(body.raw.acc[: body.count]) / scales.acc_counts_per_g)
        gyr = np.array(body.raw.gyr[: body.count])
        self._gyr_deg_s += list(gyr * 10 / scales.gyr_counts_per_10_deg_s)
        rows = slice(len(self._acc_g) - round(STILL_S * scales.rate_hz), len(self._acc_g))
        if rows.start < 0 or np.std(self._gyr_deg_s[rows], axis=0).max() > 1.5:
            return False
        acc_g = np.mean(self._acc_g[rows], axis=0)
        is_level = np.abs(acc_g).max() > 0.95 * np.linalg.norm(acc_g)
        if is_level and [face_of(acc_g)] != self.found[-1:]:
            self.rests.append(rows)
            self.found.append(face_of(acc_g))
            if len(self.rests) < len(FACES):
                self._ask()
        return len(self.rests) == len(FACES)


def turn_between(recording, first, second):
    """What the gyroscope says the device did from one rest to the next."""
    bias = np.mean([recording.gyr_rad_s[rows].mean(axis=0) for rows in (first, second)], axis=0)
    turn = Rotation.identity()
    rates = recording.gyr_rad_s[first.stop : second.start] - bias
    for step in Rotation.from_rotvec(rates / recording.rate_hz):
        turn = turn * step
    return turn


def field_misfit(turns, fields):
    """How far the readings are from one field in the room plus a fixed offset, as its share."""
    design = np.vstack([np.hstack([turn.inv().as_matrix(), np.eye(3)]) for turn in turns])
    solution = np.linalg.lstsq(design, fields.ravel())[0]
    return np.std(design @ solution - fields.ravel()) / np.linalg.norm(solution[:3])


def test_six_faces(handled, capsys, pytestconfig):
    def say(prompt):
        if pytestconfig.getoption("guided"):
            with capsys.disabled():
                print(f"\n{prompt}", flush=True)

    guide = Guide(say)
    recording = record(handled, LONGEST_S, calibrated=False, watch=guide)

    assert guide.found == list(FACES), "Correct the axes of `imu` in the board's file."
    ups_g = np.array([recording.acc_m_s2[rows].mean(axis=0) for rows in guide.rests]) / GRAVITY_M_S2
    offset_g = np.empty(3)
    for axis, letter in enumerate("xyz"):
        up_g, down_g = (ups_g[guide.found.index(sign + letter), axis] for sign in "+-")
        offset_g[axis] = (up_g + down_g) / 2
        assert 0.92 < (up_g - down_g) / 2 < 1.05, f"The scale of {letter} is off."
    assert np.abs(offset_g).max() < 0.15, "The accelerometer's offset is beyond its data sheet."

    ups = ups_g - offset_g
    ups /= np.linalg.norm(ups, axis=1, keepdims=True)
    turns = [Rotation.identity()]
    for face, (first, second) in enumerate(pairwise(guide.rests)):
        turn = turn_between(recording, first, second)
        agreement = turn.apply(ups[face + 1]) @ ups[face]
        assert agreement > np.cos(np.radians(15)), "The gyroscope disagrees with gravity."
        turns.append(turns[-1] * turn)

    if recording.mag_ut is not None:
        fields = np.array([np.nanmean(recording.mag_ut[rows], axis=0) for rows in guide.rests])
        mountings = Rotation.create_group("O").as_matrix().round()
        best = min(mountings, key=lambda matrix: field_misfit(turns, fields @ matrix.T))
        axes = "".join(map(face_of, best))
        assert axes == "+x+y+z", f'If the magnetometer\'s axes are "+x+y+z" now, write "{axes}".'
        assert field_misfit(turns, fields) < 0.2, "Move away from iron and magnets, and repeat."
