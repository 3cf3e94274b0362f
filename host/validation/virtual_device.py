"""Through the virtual device.

Recordings of three people with Parkinson's disease from PADS are played into the chip models under
the firmware (`cpython` runtime, default settings), offloaded over the device's port and measured by
`tremor`. The reference frequency is the peak between 3 and 12 Hz of SciPy's Welch spectrum of the
source (4 s windows, axes summed). The reference RMS is that of `tremor` on the source. The named
rows are the first rest recording of the wrist with the clearer tremor.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scipy.signal import welch

from figures import Figure
from tremorlab.device import Wearable, offload
from tremorlab.formats import read
from tremorlab.recording import Recording
from tremorlab.sim import VirtualDevice
from tremorlab.tremor import analyse_tremor
from validation import _pads

SHAKING_SIDES = {"223": "right", "071": "left", "060": "right"}


@dataclass(frozen=True)
class Trip:
    """One recording before and after the device."""

    frequency_hz: float | None
    reference_hz: float
    rms_error: float
    lost_samples: int
    is_judged_alike: bool


def trip(source: Recording) -> Trip:
    with VirtualDevice(source) as device, tempfile.TemporaryDirectory() as folder:
        device.play()
        (log,) = offload(Wearable(device.port()), Path(folder)).files
        logged = read(log)
    before, after = analyse_tremor(source), analyse_tremor(logged)
    assert before.rms_deg_s is not None
    assert after.rms_deg_s is not None
    f_hz, power = welch(source.gyr_rad_s, source.rate_hz, nperseg=400, nfft=8000, axis=0)
    in_band = (f_hz >= 3) & (f_hz <= 12)
    return Trip(
        after.frequency_hz,
        float(f_hz[in_band][power[in_band].sum(axis=1).argmax()]),
        abs(after.rms_deg_s / before.rms_deg_s - 1),
        source.samples - logged.samples,
        before.tremor_detected == after.tremor_detected,
    )


def figures() -> Iterator[Figure]:
    everything: list[Trip] = []
    for subject, shaking_side in SHAKING_SIDES.items():
        trips = [(task, side, trip(source)) for task, side, source in _pads.recordings(subject)]
        everything += [one for _, _, one in trips]
        first = next(one for task, side, one in trips if (task, side) == ("rest", shaking_side))
        who, found_hz = f"Person {subject}, {shaking_side} wrist", first.frequency_hz
        yield Figure(
            f"{who}: frequency",
            "no tremor found" if found_hz is None else f"{found_hz:.2f} Hz",
            f"{first.reference_hz:.2f} ± 0.25 Hz",
            found_hz is not None and abs(found_hz - first.reference_hz) <= 0.25,
        )
        yield Figure(
            f"{who}: RMS error", f"{first.rms_error:.3%}", "≤ 3 %", first.rms_error <= 0.03
        )
    all_of_them = f"All {len(everything)} recordings of the three"
    worst = max(one.rms_error for one in everything)
    yield Figure(f"{all_of_them}: largest RMS error", f"{worst:.2%}", "≤ 3 %", worst <= 0.03)
    lost = sum(abs(one.lost_samples) for one in everything)
    yield Figure(f"{all_of_them}: samples lost", str(lost), "0", lost == 0)
    alike = sum(one.is_judged_alike for one in everything)
    yield Figure(f"{all_of_them}: tremor found, or not, as in the source", str(alike))
