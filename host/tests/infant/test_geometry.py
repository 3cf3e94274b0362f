import numpy as np
import pytest

from tremorlab.infant import measures, workspace


def directions(count=20_000):
    points = np.random.default_rng(0).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def test_a_spherical_cap_has_its_area_and_volume():
    points = directions()
    height = 0.5
    surface, volume = workspace.workspace_shares(23 * points[points[:, 2] > 1 - height])
    assert surface == pytest.approx(height, rel=0.02)
    assert volume == pytest.approx(height**2 * (3 - height) / 2, rel=0.02)


def test_a_hollow_counts_in_the_convex_volume_alone():
    radius, turn, z = np.meshgrid([10, 12.5, 15], np.radians(range(0, 360, 6)), range(0, 21, 2))
    tube = np.stack([radius * np.cos(turn), radius * np.sin(turn), z], axis=-1).reshape(-1, 3)
    concave, convex = workspace.reached_cm3(
        tube + np.random.default_rng(1).normal(0, 0.01, tube.shape)
    )
    assert convex == pytest.approx(np.pi * 15**2 * 20, rel=0.01)
    assert concave == pytest.approx(np.pi * (15**2 - 10**2) * 20, rel=0.02)


def test_a_still_hand_reaches_nothing():
    still = np.tile([3.0, 4.0, 12.0], (100, 1))
    assert workspace.workspace_shares(still) == workspace.reached_cm3(still) == (0, 0)


def test_the_left_forearm_is_mirrored_onto_the_right():
    around, up = np.radians(np.meshgrid(np.arange(0.5, 180), np.arange(0.5, 90))).reshape(2, -1)
    to_the_left = np.c_[np.sin(around) * np.cos(up), np.cos(around) * np.cos(up), np.sin(up)]
    right, left = (
        workspace.map_shares(workspace.forearm_map(to_the_left, s)) for s in ("right", "left")
    )
    assert right == pytest.approx((1, 1, 0))
    assert left == pytest.approx((0, 0, 1))


@pytest.mark.parametrize("about_deg", [0, 180])
def test_rolling_to_and_fro_has_its_range_and_speed_also_across_the_belly(about_deg):
    time_s = np.arange(0, 40, 0.01)
    roll_deg = (about_deg + 30 * np.sin(2 * np.pi * 0.25 * time_s) + 180) % 360 - 180
    rolling = measures.measure_rolling(roll_deg, 100)
    assert rolling.range_deg == pytest.approx(60 * np.sin(0.4 * np.pi), rel=0.01)
    assert rolling.mean_speed_deg_s == pytest.approx(4 * 30 * 0.25, rel=0.01)


def test_sway_on_an_ellipse():
    phase = 2 * np.pi * 0.5 * np.arange(0, 20, 1 / 30)
    lengthwise = np.exp(2j)
    sway = measures.measure_sway(
        lengthwise * (2 * np.cos(phase) + 1j * np.sin(phase)), lengthwise, 30
    )
    assert (sway.antero_posterior_range_cm, sway.medio_lateral_range_cm) == pytest.approx(
        (4, 2), rel=0.01
    )
    assert sway.rms_cm == pytest.approx(np.sqrt(2.5), rel=0.01)
    assert sway.circle_95_cm2 == pytest.approx(4 * np.pi, rel=0.02)
