"""A device that lies still on a table. The limits are the sensors' data sheets'."""

from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest

import tremorlab
from tremorlab.device import LinkLost, offload, record, streaming
from tremorlab.device.clock import read_clock
from tremorlab.recording import GRAVITY_M_S2


class OneLog:
    """A device that lists one log, so that a real card's other logs are left alone."""

    def __init__(self, wearable, log, breaks_after=None):
        self.name, self.checksums, self.erase = wearable.name, wearable.checksums, wearable.erase
        self._wearable, self._log, self._breaks_after = wearable, log, breaks_after

    def logs(self):
        return [self._log]

    def read(self, name, offset, end):
        yield from self._wearable.read(name, offset, min(end, self._breaks_after or end))
        if self._breaks_after:
            raise LinkLost("The cable was pulled.")


def test_identity(wearable):
    status = wearable.status()

    assert status.imu or status.settings.imu_treat_as, status.warnings
    assert status.card == "ready", status.warnings
    assert int(status.device_id, 16) not in (0, 2**64 - 1)
    assert status.firmware == tremorlab.__version__, "Run tremorlab flash."


def test_self_test(wearable):
    assert wearable.self_test().failed == ()


def test_true_rate(rig, capture):
    """The sensor's own oscillator, measured against the microcontroller's crystal."""
    assert capture.recording.rate_hz == pytest.approx(rig.wearable.settings().rate_hz, rel=0.02)


def test_the_crystal_keeps_the_computers_time(rig, wearable):
    if not rig.is_physical:
        pytest.skip("a virtual device has its own time")
    before = read_clock(wearable)
    record(wearable, 10)
    after = read_clock(wearable)

    passed_s = after.utc_s - before.utc_s
    slack_s = before.within_s + after.within_s + 500e-6 * passed_s
    assert (after.uptime_us - before.uptime_us) / 1e6 == pytest.approx(passed_s, abs=slack_s)


def test_noise_at_rest(capture):
    """Too little noise is a dead axis; too much is a bad supply, or a device that was moved."""
    acc_g = capture.recording.acc_m_s2 / GRAVITY_M_S2
    gyr_deg_s = np.degrees(capture.recording.gyr_rad_s)

    assert np.linalg.norm(acc_g.mean(axis=0)) == pytest.approx(1, abs=0.15)
    assert np.abs(gyr_deg_s.mean(axis=0)).max() < 20
    assert all(0.0003 < noise < 0.015 for noise in acc_g.std(axis=0)), acc_g.std(axis=0)
    assert all(0.005 < noise < 0.3 for noise in gyr_deg_s.std(axis=0)), gyr_deg_s.std(axis=0)


def test_the_orientation_agrees_with_gravity(capture):
    w, x, y, z = capture.recording.quat[-1]
    up = np.array([2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)])
    acc = capture.recording.acc_m_s2.mean(axis=0)

    # The device applies its calibration, which the raw samples lack.
    assert up @ acc / np.linalg.norm(acc) > np.cos(np.radians(10))


def test_unbroken_sequence(capture):
    blocks = [block for block in capture.blocks if block.kind != "header"]
    motions = [block for block in blocks if block.kind == "motion"]

    assert {b.sequence - a.sequence for a, b in pairwise(blocks)} == {1}
    assert all(b.sample == a.sample + a.body.count for a, b in pairwise(motions))
    assert (capture.lost_samples, capture.recording.gaps) == (0, ())


def test_the_stream_equals_the_card(wearable, capture):
    on_card = b"".join(wearable.read(capture.log.name, 0, capture.log.size_bytes))

    assert capture.blocks[0].kind == "header"
    assert capture.data[512:] in on_card


def test_offload_resumes_verifies_and_skips(wearable, capture, tmp_path):
    with pytest.raises(LinkLost):
        offload(OneLog(wearable, capture.log, breaks_after=2048), tmp_path)
    assert not list(tmp_path.glob("*.tlog"))

    resumed, again = (offload(OneLog(wearable, capture.log), tmp_path) for _ in range(2))

    assert [result.logs[0].outcome for result in (resumed, again)] == ["resumed", "skipped"]
    assert capture.data[512:] in resumed.files[0].read_bytes()
    assert capture.log in wearable.logs()


def test_offload_erases_when_asked(rig, wearable, tmp_path):
    streamed = record(wearable, 1)
    log = rig.own_logs()[-1]

    (copy,) = offload(OneLog(wearable, log), tmp_path, erase=True).files

    assert tremorlab.read(copy).samples >= streamed.samples
    assert log not in wearable.logs()


def test_stray_bytes_cost_no_sample(wearable):
    with streaming(wearable) as stream:
        boot_id = wearable.status().boot_id
        wearable.link.transport.write(b"\x03\x03\x04\r\n" + bytes(range(128)))
        kinds = [block.kind for block in islice(stream, 8)]
        status = wearable.status()

    assert "motion" in kinds
    assert (status.boot_id, status.state, status.lost_samples) == (boot_id, "recording", 0)


def test_reset_and_recovery(rig, wearable, tmp_path):
    settings = replace(wearable.settings(), name="hil-test", autostart=True)
    wearable.set_settings(settings)
    calibration = wearable.calibration()
    wearable.start()
    streamed = record(wearable, 1)
    before = wearable.status()

    rig.restart()

    after = rig.wearable.status()
    assert after.boot_id != before.boot_id
    assert (after.device_id, after.settings) == (before.device_id, settings)
    assert rig.wearable.calibration() == calibration
    assert after.state == "recording"
    assert record(rig.wearable, 1).gaps == ()
    (log,) = [log for log in rig.own_logs() if log.name == before.log]
    kept = tremorlab.read(offload(OneLog(rig.wearable, log), tmp_path).files[0])
    assert kept.samples >= max(streamed.samples, before.samples)
    assert kept.gaps == ()
