"""The device's orientation filter and band powers.

The firmware's own kernels run on the host, on counts at ±8 g and ±2000 °/s with the magnetometer
at a tenth of the rate. Orientation is scored against optical tracking on 18 trials of BROAD
(Laidig, Caruso, Cereatti and Seel 2021): the RMS error over the moving samples, averaged over the
trials. VQF gets the same trials unrounded and every magnetometer sample. The time constants are
VQF's; the rules for starting in motion were chosen on these trials.

Band powers are held against the host's floating-point spectrum of the same 2.56 s, in every band
and second in which that reaches 0.5 °/s RMS, and against the known size of synthetic tones.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from figures import Figure
from public_data import data_set
from tremorlab.sim.viper_kernels import GYR_COUNTS_PER_10_DEG_S
from tremorlab_protocol import RATES_HZ
from validation._fusion import band_differences_db, broad_errors_deg, device_bands

_TONES_HZ = ((1.2, 2.0, 3.3), (4.7, 5.5, 6.3), (7.7, 9.5, 11.3))


def figures() -> Iterator[Figure]:
    folder = data_set("broad")
    trials = list(broad_errors_deg(folder))
    means = {name: np.mean([trial[name] for trial in trials], axis=0) for name in trials[0]}
    total, tilt = means["device"]
    yield Figure("BROAD, total error", f"{total:.2f}°", "≤ 2.8°", total <= 2.8)
    yield Figure("BROAD, inclination error", f"{tilt:.2f}°", "≤ 0.8°", tilt <= 0.8)
    yield Figure("VQF in floating point, total and inclination", _both(means["vqf"]))
    yield Figure("Ours with 12, −18 and 7 °/s of bias added", _both(means["biased"]))
    yield Figure("Ours without the magnetometer, inclination", f"{means['no_field'][1]:.2f}°")

    rates = (np.degrees(np.load(path)["gyr"]) for path in sorted(folder.glob("*.npz")))
    counted = (np.rint(gyr * 16.4) / 16.4 for gyr in rates)
    differences_db = np.abs(np.concatenate([band_differences_db(gyr, 100) for gyr in counted]))
    yield Figure(
        f"Band power against the host's on BROAD, worst of {len(differences_db)}",
        f"{differences_db.max():.2f} dB (median {np.median(differences_db):.3f})",
        "≤ 0.5 dB",
        differences_db.max() <= 0.5,
    )
    size_db, frequency_hz = np.max(list(_tone_errors()), axis=0)
    what = "Tones of 0.5 to 500 °/s RMS at every rate and range, worst band power"
    yield Figure(what, f"{size_db:.2f} dB", "≤ 0.5 dB", size_db <= 0.5)
    yield Figure("Their dominant frequency, worst error", f"{frequency_hz:.3f} Hz")


def _both(errors_deg: np.ndarray) -> str:
    return f"{errors_deg[0]:.2f}° and {errors_deg[1]:.2f}°"


def _tone_errors() -> Iterator[tuple[float, float]]:
    """Tones that would clip at a range are left out there."""
    for rate_hz, counts, rms_deg_s in itertools.product(
        RATES_HZ, GYR_COUNTS_PER_10_DEG_S, (0.5, 5, 50, 500)
    ):
        if rms_deg_s * counts / 10 > 32767:
            continue
        time_s = np.arange(6 * rate_hz) / rate_hz
        for band, tones_hz in enumerate(_TONES_HZ):
            for tone_hz in tones_hz:
                wave = rms_deg_s * np.sqrt(2) * np.sin(2 * np.pi * tone_hz * time_s + 1)
                _, rms, found_hz = device_bands(np.outer(wave, [1, 2, 2]) / 3, rate_hz, counts)
                size_db = 20 * np.log10(rms[:, band] / rms_deg_s)
                yield np.abs(size_db).max(), np.abs(found_hz - tone_hz).max()
