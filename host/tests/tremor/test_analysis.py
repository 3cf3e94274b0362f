import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt, welch
from scipy.spatial.transform import Rotation

from tremorlab.errors import InputError, RecordingError
from tremorlab.recording import GRAVITY_M_S2, Recording
from tremorlab.sim.synthetic.tremor import LEVER_M, tremor_recording
from tremorlab.tremor import TremorSettings, analyse_tremor, compare_visits
from tremorlab.tremor.episodes import find_episodes
from tremorlab.tremor.severity import RATED_RMS_M_S2, severity_of
from validation import _pads


def turning(rates_deg_s, rate_hz=100.0):
    """A gyroscope's recording of a turn about one oblique axis."""
    gyr = np.radians(np.outer(rates_deg_s, (1 / 3, 2 / 3, 2 / 3)))
    return Recording(np.arange(len(gyr)) / rate_hz, rate_hz, gyr_rad_s=gyr)


def sine(frequency_hz, rms, duration_s=20.0):
    return rms * math.sqrt(2) * np.sin(2 * np.pi * frequency_hz * np.arange(0, duration_s, 0.01))


@pytest.mark.parametrize(
    ("frequency_hz", "rate_hz", "name"),
    [(2.8, 100.0, "low"), (5.3, 50.0, "middle"), (5.3, 204.8, "middle"), (10.6, 100.0, "high")],
)
def test_a_sine_gives_its_own_measures(frequency_hz, rate_hz, name):
    result = analyse_tremor(tremor_recording(frequency_hz, 40.0, rate_hz=rate_hz, wander=0))

    swing_deg = 2 * math.sqrt(2) * 40.0 / (2 * math.pi * frequency_hz)
    assert result.tremor_detected
    assert (result.frequency_hz, result.frequency_class) == (frequency_hz, name)
    assert result.rms_deg_s == pytest.approx(40.0, rel=0.01)
    assert result.amplitude_deg == pytest.approx(swing_deg, rel=0.02)
    assert result.amplitude_cm == pytest.approx(100 * LEVER_M * math.radians(swing_deg), rel=0.02)
    assert result.tremor_share == pytest.approx(1)
    assert not result.warnings


def test_tilting_in_gravity_is_no_displacement():
    rates = sine(4.0, 60.0)
    tilt = (
        -math.radians(60.0) * math.sqrt(2) / (8 * np.pi) * np.cos(8 * np.pi * np.arange(2000) / 100)
    )
    acc = Rotation.from_rotvec(np.outer(-tilt, (1 / 3, 2 / 3, 2 / 3))).apply((GRAVITY_M_S2, 0, 0))

    result = analyse_tremor(replace(turning(rates), acc_m_s2=acc))

    assert result.rms_m_s2 < 0.02 * np.linalg.norm(acc.std(axis=0))


def test_an_episode_is_timed_and_sized_by_itself():
    result = analyse_tremor(tremor_recording(5, 30, duration_s=40, during_s=(10, 22), wander=0))

    (episode,) = result.episodes
    assert (episode.start_s, episode.end_s) == pytest.approx((10, 22), abs=0.4)
    assert result.tremor_share == pytest.approx(0.3, abs=0.02)
    assert result.amplitude_deg == pytest.approx(2 * math.sqrt(2) * 30 / (10 * math.pi), rel=0.04)


def test_a_lapse_does_not_end_an_episode():
    rates = sine(5, 20, duration_s=12)
    rates[550:650] = sine(9, 20, duration_s=1)
    values, settings = np.outer(rates, (1, 0, 0)), TremorSettings()

    (episode,) = find_episodes(values, 100, 2.5, settings)

    assert episode.duration_s == pytest.approx(12)
    assert len(find_episodes(values, 100, 2.5, replace(settings, lapse_s=0))) == 2


def test_tremor_is_found_under_a_reach():
    assert analyse_tremor(tremor_recording(6, 20, reach_deg=30)).frequency_hz == pytest.approx(
        6, abs=0.2
    )


@pytest.mark.parametrize(
    "rates",
    [
        pytest.param(sine(9, 1), id="a healthy hand's faint tremor"),
        pytest.param(np.random.default_rng(0).normal(0, 30, 2000), id="broad noise"),
        pytest.param(sine(1, 90) + sine(2, 40) + sine(3, 15) + sine(4, 6), id="walking"),
        pytest.param(np.r_[np.zeros(900), sine(5, 30, 1.5), np.zeros(900)], id="a brief shake"),
    ],
)
def test_what_is_no_tremor(rates):
    result = analyse_tremor(turning(rates))

    assert result.tremor_detected is False
    assert result.frequency_hz is None
    assert result.absent["frequency_hz"] == "No tremor was detected."


@pytest.mark.parametrize("lost", ["gyr_rad_s", "acc_m_s2"])
def test_one_sensor_is_enough(lost):
    result = analyse_tremor(replace(tremor_recording(5, 30, wander=0), **{lost: None}))

    missing = "rms_deg_s" if lost == "gyr_rad_s" else "rms_m_s2"
    assert result.frequency_hz == 5
    assert getattr(result, missing) is None
    assert missing in result.absent


def test_missing_values_do_not_count_as_stillness():
    whole = tremor_recording(5, 30, wander=0)
    gyr = whole.gyr_rad_s.copy()
    gyr[600:1100] = np.nan

    result = analyse_tremor(replace(whole, gyr_rad_s=gyr))

    assert result.measured_s == pytest.approx(15)
    assert result.rms_deg_s == pytest.approx(30, rel=0.02)
    assert result.tremor_share == pytest.approx(1)
    assert result.warnings


def test_clipping_is_a_warning():
    recording = turning(np.clip(sine(4, 400), -375, 375))

    result = analyse_tremor(replace(recording, full_scale={"gyr_rad_s": math.radians(250)}))

    assert result.frequency_hz == 4
    assert "clipping" in " ".join(result.warnings).lower()


@pytest.mark.parametrize(
    ("recording", "message"),
    [
        (turning(sine(5, 20, 1)), "too short"),
        (turning(sine(5, 20), rate_hz=12.5), "too slow"),
        (turning(np.zeros(1000)), "changing values"),
        (Recording(np.arange(500) / 100, 100.0, mag_ut=np.ones((500, 3))), "neither"),
    ],
)
def test_a_recording_that_can_tell_nothing_is_refused(recording, message):
    with pytest.raises(RecordingError, match=message):
        analyse_tremor(recording)


def test_too_short_to_tell_is_not_called_free_of_tremor():
    result = analyse_tremor(tremor_recording(5, 30, duration_s=2.6))

    assert result.tremor_detected is None
    assert "tremor_detected" in result.absent


def shaking(rms_m_s2, rates_deg_s):
    """Up and down at 5 Hz, beside a gyroscope that shows the given rates."""
    acc = np.outer(GRAVITY_M_S2 + sine(5.0, 1.0) * rms_m_s2, (0, 0, 1))
    return replace(turning(rates_deg_s), acc_m_s2=acc)


def test_a_tremor_that_does_not_turn_the_sensor_is_found():
    still = np.random.default_rng(0).normal(0, 0.1, 2000)
    faint, small, large = (analyse_tremor(shaking(rms, still)) for rms in (0.2, 1.0, 3.0))

    assert faint.tremor_detected is False
    assert (large.tremor_detected, large.frequency_hz, large.sensor) == (True, 5.0, "accelerometer")
    assert large.amplitude_cm == pytest.approx(300 * math.sqrt(8) / (10 * math.pi) ** 2, rel=0.02)
    assert large.amplitude_deg is None
    assert "amplitude_deg" in large.absent
    assert "Only the accelerometer" in large.warnings[-1]
    assert compare_visits(small, large).rms_ratio == pytest.approx(3, rel=0.01)


def test_a_gyroscope_that_shows_irregular_movement_is_not_overruled():
    restless = np.random.default_rng(0).normal(0, 30, 2000)

    assert analyse_tremor(shaking(3.0, restless)).tremor_detected is False


def test_a_tremor_after_the_gyroscope_has_failed_is_found():
    time_s = np.arange(2000) / 100
    rates = np.where(time_s < 6, np.random.default_rng(0).normal(0, 0.1, 2000), np.nan)
    result = analyse_tremor(shaking(2.0 * (time_s >= 8), rates))

    assert result.tremor_s == pytest.approx(12, abs=0.5)
    assert result.rms_m_s2 == pytest.approx(2.0 * math.sqrt(12 / 20), rel=0.02)


def test_a_second_rhythm_does_not_dilute_the_amplitude():
    result = analyse_tremor(turning(np.r_[sine(5.0, 40.0, 10), sine(8.0, 20.0, 10)]))

    assert result.frequency_hz == 5.0
    assert result.amplitude_deg == pytest.approx(math.sqrt(8) * 40 / (10 * math.pi), rel=0.02)
    assert "8.0 Hz" in result.warnings[-1]


def test_a_tremor_that_the_band_cuts_is_warned_of():
    recording = turning(sine(2.4, 20.0))
    wider = analyse_tremor(recording, TremorSettings(band_hz=(2, 12)))

    assert "edge of the band" in analyse_tremor(recording).warnings[-1]
    assert (wider.frequency_hz, wider.warnings) == (2.4, ())
    assert wider.rms_deg_s == pytest.approx(20, rel=0.01)


def test_a_reversed_band_is_refused():
    with pytest.raises(InputError, match="band"):
        TremorSettings(band_hz=(8, 4))


def test_published_features_follow_their_definition():
    recording = tremor_recording(4.3, 25, duration_s=30)
    magnitude = np.degrees(np.linalg.norm(recording.gyr_rad_s, axis=1))
    signal = sosfiltfilt(butter(4, (0.5, 20), "bandpass", fs=100, output="sos"), magnitude)
    f_hz, density = welch(signal, 100, "hamming", 128, nfft=256, detrend=False)
    rms = np.sqrt(np.mean(signal**2))
    expected = {
        "f_max_hz": f_hz[density.argmax()],
        "psd_max_db_hz": 10 * np.log10(density.max()),
        "psd_7hz_db_hz": 10 * np.log10(density[18]),
        "psd_0_4hz_db": 10 * np.log10(density[f_hz <= 4].sum() * f_hz[1]),
        "rms_deg_s": rms,
        "peak_to_peak_deg_s": np.ptp(signal),
        "crest_factor": np.abs(signal).max() / rms,
    }

    features = analyse_tremor(recording).features

    assert {name: features["gyroscope"][name] for name in expected} == pytest.approx(
        expected, rel=1e-9
    )
    assert features["gyroscope"]["f_max_hz"] == pytest.approx(2 * 4.3, abs=0.4)
    assert [len(nine) for nine in features.values()] == [9, 9]
    assert None not in features["accelerometer"].values()


def test_severity_passes_through_the_rated_amplitudes():
    assert [severity_of(rms).score for rms in (0, *RATED_RMS_M_S2, 50)] == [0, 0, 1, 2, 3, 3]
    assert severity_of(math.sqrt(RATED_RMS_M_S2[2] * RATED_RMS_M_S2[3])).score == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("earlier", "later", "change"),
    [
        (10, 40, "larger"),
        (40, 10, "smaller"),
        (20, 30, "no clear change"),
        (0.5, 20, "appeared"),
        (20, 0.5, "disappeared"),
        (0.3, 1.2, "absent at both"),
    ],
)
def test_two_visits(earlier, later, change):
    visits = compare_visits(*(analyse_tremor(turning(sine(5, rms, 8))) for rms in (earlier, later)))

    assert visits.change == change
    assert visits.rms_ratio == pytest.approx(later / earlier)


@pytest.mark.parametrize(("subject", "trial"), [("223", 1), ("071", 0), ("060", 1)])
def test_patients_frequency_is_that_of_scipys_spectrum(public_data, subject, trial):
    public_data("pads")
    recording = list(_pads.recordings(subject))[trial][2]
    f_hz, density = welch(recording.gyr_rad_s, 100, nperseg=400, nfft=2000, axis=0)

    assert analyse_tremor(recording).frequency_hz == pytest.approx(
        f_hz[density.sum(axis=1).argmax()], abs=0.25
    )


def test_healthy_people_at_rest_have_no_tremor(public_data):
    public_data("pads")
    found = [
        analyse_tremor(replace(recording, free_acc_m_s2=None)).tremor_detected
        for row in _pads.subjects("healthy")
        for task, _, recording in _pads.recordings(row["subject"])
        if task == "rest"
    ]

    assert len(found) == 216
    assert np.mean(found) <= 0.02
