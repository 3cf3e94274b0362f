import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tremorlab.errors import InputError
from tremorlab.recording import GRAVITY_M_S2
from tremorlab.sim.synthetic.body import perform_tug, perform_walk


def test_dead_reckoning_of_the_ideal_signals_ends_where_the_walk_does():
    back = perform_walk(distance_m=3, lengths=1, rate_hz=200, noise=False).recordings["lower_back"]
    to_room = Rotation.align_vectors([0, 0, 1], back.acc_m_s2[0])[0]
    forces = []
    for index, step in enumerate(
        Rotation.from_rotvec((back.gyr_rad_s[1:] + back.gyr_rad_s[:-1]) / 400)
    ):
        forces.append(to_room.apply(back.acc_m_s2[index]))
        to_room *= step

    end_m = np.cumsum(np.array(forces) - [0, 0, GRAVITY_M_S2], axis=0).sum(axis=0) / 200**2

    assert np.hypot(*end_m[:2]) == pytest.approx(3, abs=0.05)
    assert end_m[2] == pytest.approx(0, abs=0.05)


def test_a_place_reads_the_same_whichever_others_are_asked_for():
    alone, among = (
        perform_tug(places=p).recordings["chest"] for p in (["chest"], ["left_foot", "chest"])
    )

    assert np.array_equal(alone.acc_m_s2, among.acc_m_s2)


def test_an_unknown_place_is_refused():
    with pytest.raises(InputError, match="has no finger"):
        perform_tug(places=["finger"])
