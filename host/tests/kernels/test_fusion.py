import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from vqf import VQF

from tests.kernels.known_movement import EARTH_UT, TILTED, movement, turning, waving
from tremorlab.recording import GRAVITY_M_S2
from tremorlab.sim.viper_kernels import ACC_COUNTS_PER_G, GYR_COUNTS_PER_10_DEG_S, quaternions_of
from tremorlab_protocol import NO_CALIBRATION, RATES_HZ
from validation._fusion import broad_errors_deg

AT_REST, TIED, DISTURBED = 1, 2, 4
FLAT = Rotation.identity()


def turned_deg(blocks, from_sample):
    quat = Rotation.from_quat(quaternions_of(blocks)[from_sample:], scalar_first=True)
    return np.degrees((quat[1:] * quat[:-1].inv()).as_rotvec().sum(axis=0))


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_it_follows_movement_at_every_rate_and_range(rate_hz):
    moved = movement(waving, 20, rate_hz)
    for acc, gyr in itertools.product(ACC_COUNTS_PER_G, GYR_COUNTS_PER_10_DEG_S):
        blocks = moved.blocks(acc_counts_per_g=acc, gyr_counts_per_10_deg_s=gyr)
        total, tilt = moved.errors_deg(blocks)
        assert total.max() < 0.25
        assert tilt.max() < 0.1
        quat = quaternions_of(blocks)
        assert np.abs(np.linalg.norm(quat, axis=1) - 1).max() < 3e-4
        assert ((quat[1:] * quat[:-1]).sum(axis=1) > 0.99).all()  # It never changes sign.


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_spin_near_full_scale_is_integrated_to_the_gains_precision(rate_hz):
    moved = movement(turning(3400, FLAT, np.ones(3) / np.sqrt(3)), 1, rate_hz)
    moved.acc, moved.mag = np.zeros_like(moved.acc), None  # Falling, so nothing corrects it.
    # The gain and the step's cosine have 14 bits each, and the counts 15.
    assert moved.errors_deg(moved.blocks())[0].max() < 3400 * (2**-14 + 2**-14 + 2**-15)


def test_it_starts_at_the_first_samples_tilt_however_it_lies():
    nearly_over = [[180 - by, 0, 0] for by in (0, 0.01, 0.1, 1, 5)] + [[0, 179.7, 0], [90, 0, 0]]
    starts = [*Rotation.from_rotvec(nearly_over, degrees=True), *Rotation.random(30, rng=0)]
    for start in starts:
        moved = movement(turning(100, start, (1, 0, 0)), 0.25)
        moved.acc[1:] += [3, -2, 1]
        total, tilt = moved.errors_deg(moved.blocks())
        assert tilt[0] < 0.05
        assert total[0] < 0.4


def test_without_a_field_the_heading_starts_at_zero_and_follows_the_gyroscope():
    moved = movement(turning(90, FLAT), 10)
    moved.mag = None
    blocks = moved.blocks()
    assert moved.errors_deg(blocks)[0].max() < 0.1
    assert not blocks["fusion_flags"].any()


def test_it_agrees_with_vqf_on_noisy_movement():
    moved = movement(waving, 60).add_noise()
    moved.acc += moved.truth.inv().apply(3 * np.sin(np.outer(moved.time_s, [6, 7.7, 9])))
    moved.gyr += np.radians([0.4, -0.3, 0.2])
    theirs = VQF(0.01).updateBatch(moved.gyr, moved.acc, moved.mag)["quat9D"]
    ours, vqf = (np.array(moved.errors_deg(q))[:, 1000:].mean(1) for q in (moved.blocks(), theirs))
    assert (ours < 1.2 * vqf).all()


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("bias_deg_s", [(0.5, -1, 0.8), (4.5, 0, 1.1), (-20, 17, 20), (0, 0, 4)])
@pytest.mark.parametrize("has_field", [True, False])
def test_bias_is_learnt_at_rest(rate_hz, bias_deg_s, has_field):
    moved = movement(turning(0, FLAT), 30, rate_hz).add_noise()
    moved.gyr += np.radians(bias_deg_s)
    moved.mag = moved.mag if has_field else None
    blocks = moved.blocks()
    total, tilt = moved.errors_deg(blocks)
    assert blocks["fusion_flags"][-1] == AT_REST + TIED * has_field
    assert tilt[15 * rate_hz :].max() < 0.15
    assert abs(turned_deg(blocks, 20 * rate_hz)[2]) < 0.7
    assert total[-1] < 1 or not has_field


@pytest.mark.parametrize("bias_deg_s", [(1.0, -0.7, 0.5), (5, -8, 3)])
def test_bias_is_learnt_in_motion(bias_deg_s):
    # Slowly, as a bias that turns about quickly averages out and so cannot be seen.
    moved = movement(lambda time_s: waving(time_s / 8), 180).add_noise()
    moved.gyr += np.radians(bias_deg_s)
    blocks = moved.blocks()
    total, tilt = moved.errors_deg(blocks)
    assert not (blocks["fusion_flags"] & AT_REST).any()
    assert tilt[-3000:].max() < 0.4
    assert total[-3000:].max() < 1.5


@pytest.mark.parametrize(("rate_deg_s", "has_field"), [(3, True), (10, True), (10, False)])
def test_a_slow_steady_turn_is_not_taken_for_bias(rate_deg_s, has_field):
    moved = movement(turning(rate_deg_s), 60).add_noise()
    moved.mag = moved.mag if has_field else None
    assert turned_deg(moved.blocks(), 2000)[2] == pytest.approx(40 * rate_deg_s, abs=3)


def test_a_slow_steady_tilt_is_not_taken_for_bias():
    moved = movement(turning(3, axis=(1, 0, 0)), 60).add_noise()
    moved.mag = None
    assert moved.errors_deg(moved.blocks())[1][100:].max() < 0.3


def test_a_slight_tremor_is_not_rest():
    moved = movement(turning(0), 10)
    moved.gyr[:, 0] += np.radians(3) * np.sin(2 * np.pi * 10 * moved.time_s + 1)
    assert not (moved.blocks()["fusion_flags"] & AT_REST).any()


@pytest.mark.parametrize("orientation", [waving, turning(0)])
def test_a_passing_magnet_moves_neither_heading_nor_tilt(orientation):
    moved = movement(orientation, 40)
    moved.mag[1000:2500] += moved.truth[1000:2500].inv().apply([35, 0, 0])
    blocks = moved.blocks()
    total, tilt = moved.errors_deg(blocks)
    assert total.max() < 0.3
    assert tilt.max() < 0.1
    disturbed_s = np.flatnonzero(blocks["fusion_flags"] & DISTURBED) / 5
    assert disturbed_s[[0, -1]] == pytest.approx([10, 25.3], abs=0.25)


def test_a_field_that_was_wrong_from_the_start_is_soon_given_up():
    moved = movement(lambda time_s: waving(np.maximum(time_s - 2, 0)), 20)
    moved.mag[:200] += moved.truth[:200].inv().apply([35, 0, 0])
    total = moved.errors_deg(moved.blocks())[0]
    assert total[100] > 45
    assert total[1000:].max() < 0.3


def test_the_field_of_a_new_place_is_taken_up():
    moved = movement(waving, 100)
    elsewhere = Rotation.from_euler("z", 30, degrees=True).apply(1.3 * EARTH_UT)
    moved.mag[1000:] = moved.truth[1000:].inv().apply(elsewhere)
    blocks = moved.blocks()
    total = moved.errors_deg(blocks)[0]
    assert total[:2900].max() < 0.3
    assert total[-1] == pytest.approx(30, abs=0.5)
    assert blocks["fusion_flags"][-1] == TIED


def test_the_tilt_never_depends_on_the_field():
    moved = movement(waving, 30)
    moved.mag = np.random.default_rng(0).normal(0, 40, moved.mag.shape)
    assert moved.errors_deg(moved.blocks())[1].max() < 0.1


def test_a_lost_magnetometer_leaves_the_heading_to_the_gyroscope():
    moved = movement(waving, 20)
    moved.mag[500:] = np.nan
    blocks = moved.blocks()
    assert moved.errors_deg(blocks)[0].max() < 0.3
    assert blocks["fusion_flags"][[20, -1]].tolist() == [TIED, 0]


def test_the_stored_calibration_is_applied():
    moved = movement(waving, 10)
    matrix = np.array([[1.04, 0.02, -0.01], [0.02, 0.97, 0.03], [-0.01, 0.03, 1.01]])
    iron = np.array([[1.3, 0.1, 0], [0.1, 0.8, -0.2], [0, -0.2, 1.0]])
    moved.acc = moved.acc @ np.linalg.inv(matrix).T + np.array([0.05, -0.04, 0.08]) * GRAVITY_M_S2
    moved.mag = moved.mag @ np.linalg.inv(iron).T + [300, -420, 10]
    moved.gyr += np.radians([12, -7, 3])
    calibration = NO_CALIBRATION | {
        "parts": {"acc": True, "gyr": True, "mag": True},
        "gyr_bias_mdeg_s": [12_000, -7000, 3000],
        "acc_offset_ug": [50_000, -40_000, 80_000],
        "acc_matrix_q14": np.rint(matrix * 16384).astype(int).ravel().tolist(),
        "mag_offset_nt": [300_000, -420_000, 10_000],
        "mag_matrix_q14": np.rint(iron * 16384).astype(int).ravel().tolist(),
    }
    assert moved.errors_deg(moved.blocks(calibration))[0].max() < 0.3
    assert moved.errors_deg(moved.blocks(calibration | {"parts": {}}))[0].max() > 20


def test_an_hour_at_rest_leaves_it_where_it_was():
    moved = movement(turning(0, TILTED), 1)
    moved.acc, moved.gyr = np.tile(moved.acc, (3600, 1)), np.tile(moved.gyr, (3600, 1))
    moved.mag = None
    quat = quaternions_of(moved.blocks())
    first, last = Rotation.from_quat(quat[[0, -1]], scalar_first=True)
    assert np.degrees((last * first.inv()).magnitude()) < 0.1


def test_the_error_on_public_recordings_also_with_a_large_bias(public_data):
    trials = list(broad_errors_deg(public_data("broad"), ["biased"]))
    for name in ("device", "biased"):
        total, tilt = np.mean([trial[name] for trial in trials], axis=0)
        assert total <= 2.8
        assert tilt <= 0.8
