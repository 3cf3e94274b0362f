from functools import cache

import pytest

from tremorlab.sim.synthetic.body import FIVE_PLACES, WALKERS, perform_tug, perform_walk


@pytest.fixture(scope="session")
def tug_by():
    """A named walker's test, recorded at the five places, the lower back and a thigh."""
    places = (*FIVE_PLACES, "lower_back", "left_thigh")
    return cache(lambda name: perform_tug(WALKERS[name], places=places, seed=7))


@pytest.fixture(scope="session")
def walk_by():
    """A named walker's two lengths, recorded at the feet, the shanks and the lower back."""
    places = ("left_foot", "right_foot", "left_shank", "right_shank", "lower_back")
    return cache(
        lambda name: perform_walk(WALKERS[name], 14 * WALKERS[name].step_m, places=places, seed=7)
    )
