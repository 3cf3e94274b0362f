"""mobgap's contacts and sides for the lower-back sensor of the U-turn walks."""

import warnings

import numpy as np
import pandas as pd

from tremorlab.signal.timebase import on_grid
from validation._mobility_data import SIDES, LabelledWalk

# These sensors have x up and z backward; mobgap wants up, right and forward.
_TO_BODY = np.array([1, -1, -1])
_COLUMNS = [f"{kind}_{axis}" for kind in ("acc", "gyr") for axis in ("is", "ml", "pa")]


def mobgap_contacts_s(walk: LabelledWalk) -> dict[str, dict[str, np.ndarray]]:
    """By pairing of algorithms, and side. It is given the mounting and the labelled span."""
    even = on_grid(walk.sensors["lower_back"], 100.0, bridge_s=10.0)
    assert even.acc_m_s2 is not None
    assert even.gyr_rad_s is not None
    first, last = max(0, round(100 * walk.span_s[0]) - 50), round(100 * walk.span_s[1]) + 50
    values = np.hstack([even.acc_m_s2 * _TO_BODY, np.degrees(even.gyr_rad_s) * _TO_BODY])
    frame = pd.DataFrame(values[first:last], columns=_COLUMNS)
    found = {}
    with warnings.catch_warnings(action="ignore"):
        from mobgap.initial_contacts import IcdHKLeeImproved, IcdIonescu, IcdShinImproved
        from mobgap.laterality import LrcMansour, LrcMcCamley, LrcUllrich

        for detector in (IcdIonescu, IcdShinImproved, IcdHKLeeImproved):
            contacts = detector().detect(frame, sampling_rate_hz=100.0).ic_list_
            for classifier in (LrcUllrich, LrcMcCamley, LrcMansour):
                sided = classifier().predict(frame, contacts, sampling_rate_hz=100.0).ic_lr_list_
                found[f"{detector.__name__} with {classifier.__name__}"] = {
                    side: (sided.ic[sided.lr_label == side].to_numpy() + first) / 100
                    for side in SIDES
                }
    return found
