import os
import subprocess
import sys

import numpy as np
import pytest

from tremorlab.errors import InputError
from tremorlab.formats import read
from tremorlab.sim import Setup, VirtualDevice, simulate, why_unavailable
from tremorlab.sim.needs import IMAGE_VARIABLE, find_image


@pytest.mark.parametrize("runtime", ["micropython", "rp2040"])
def test_each_runtime_logs_the_same_samples_and_orientations(
    need, tmp_path, counted, counts_of, runtime
):
    need(runtime)
    # The field is steady, as each runtime reads it at a slightly different moment.
    recording, counts = counted(253, mag_ut=np.tile([10.0, -20.0, 30.0], (253, 1)))
    expected = read(simulate(recording, tmp_path / "cpython").logs[0])

    result = simulate(recording, tmp_path / runtime, Setup(runtime))

    log = read(result.logs[0])
    np.testing.assert_array_equal(counts_of(log), counts)
    np.testing.assert_array_equal(log.quat, expected.quat)
    assert log.metadata["device_id"] == expected.metadata["device_id"]
    assert result.warnings == ()
    if runtime == "rp2040":
        i2c_share = 100 * 12 * 9 / 400_000  # Twelve bytes of nine bits for each sample.
        assert i2c_share + result.dsp_us_per_sample / 10_000 < result.busy_fraction < 1
        assert result.dsp_us_per_sample > 0


def test_the_meter_finds_known_costs_on_the_emulator(need, counted):
    need("rp2040")
    dsp = """
import time
class Motion:
    def update(self, block, first, count):
        time.sleep_us(1000)
"""
    main = """
import machine, time
from wearable.dsp.motion import Motion
motion = Motion()
i2c = machine.I2C(0, scl=machine.Pin(5), sda=machine.Pin(4), freq=100000)
for register, value in ((0x6B, b"\\1"), (0x1A, b"\\3"), (0x6A, b"\\x40"), (0x23, b"\\x78")):
    i2c.writeto_mem(0x68, register, value)
samples = bytearray(97)
def loop():
    while True:
        began = time.ticks_ms()
        motion.update(None, 0, 10)
        i2c.readfrom_mem_into(0x68, 0x74, samples)
        bytearray(160)
        machine.lightsleep(100 - time.ticks_diff(time.ticks_ms(), began))
loop()
"""
    files = {"main.py": main.encode(), "wearable/dsp/motion.py": dsp.encode()}
    setup = Setup("rp2040", metered=True, flash_files=files)
    with VirtualDevice(counted(240)[0], setup) as device:
        device.start()
        device.run_for(2.4)
        costs = device.runtime.costs()

    assert costs.dsp_us_per_sample == pytest.approx(100, rel=0.05)
    # Ten times a second: 1 ms of work, 100 bytes at 100 kHz, and a 16-byte object with 160 bytes.
    assert 0.10 < costs.busy_fraction < 0.125
    assert costs.allocated_bytes == 10 * (16 + 160)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="no pseudo-terminals")
def test_the_real_mpremote_copies_a_file_to_bare_micropython(need, tmp_path):
    need("rp2040")
    (tmp_path / "hello.py").write_text("print(6 * 7)")
    with VirtualDevice(None, Setup("rp2040", bare=True)) as device:
        device.boot()
        mpremote = [sys.executable, "-m", "mpremote", "connect", device.serve()]
        steps = ["cp", tmp_path / "hello.py", ":", "+", "exec", "import hello"]
        done = subprocess.run([*mpremote, *steps], capture_output=True, text=True, timeout=300)

    assert done.stdout.split()[-1] == "42", done.stderr
    assert device.runtime.flash_files() == {"hello.py": b"print(6 * 7)"}


def test_a_missing_image_is_explained(need, tmp_path, monkeypatch):
    need("rp2040")
    monkeypatch.delenv(IMAGE_VARIABLE, raising=False)
    monkeypatch.setenv("TREMORLAB_CACHE", str(tmp_path))
    assert "micropython.org/download" in why_unavailable("rp2040")

    monkeypatch.setenv(IMAGE_VARIABLE, str(tmp_path / "gone.uf2"))
    assert IMAGE_VARIABLE in why_unavailable("rp2040")


@pytest.mark.parametrize("kept", [slice(0), slice(-700), slice(-1024), slice(1, None)])
def test_an_empty_cut_or_foreign_image_is_refused(need, tmp_path, kept):
    need("rp2040")
    (tmp_path / "bad.uf2").write_bytes(find_image().read_bytes()[kept])

    with pytest.raises(InputError, match="no whole MicroPython image"):
        VirtualDevice(None, Setup("rp2040", image=tmp_path / "bad.uf2"))


def test_the_emulator_refuses_a_board_that_it_is_not(need):
    need("rp2040")
    with pytest.raises(InputError, match="pico or xiao_rp2040"):
        VirtualDevice(None, Setup("rp2040", "esp32_devkitc"))
