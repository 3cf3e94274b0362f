"""Two virtual devices whose crystals differ, and how far apart the host places their samples."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tremorlab.device import Transport, Wearable, set_clocks
from tremorlab.formats.log import read_log
from tremorlab.recording import Recording
from tremorlab.sim import Setup, VirtualDevice

CRYSTALS_PPM = (-50, 50)
SENSORS_PPM = (8000, -5000)


class Jittery:
    """A port on which each request and each reply is up to 2 ms late."""

    def __init__(self, device: VirtualDevice, seed: int) -> None:
        self._device, self._random = device, np.random.default_rng(seed)
        self._port: Transport = device.port()
        self.name, self.close = self._port.name, self._port.close

    def monotonic(self) -> float:
        return self._device.now_s

    def write(self, data: bytes) -> None:
        self._device.run_for(self._random.uniform(0, 0.002))
        self._port.write(data)

    def read(self, timeout_s: float) -> bytes:
        if data := self._port.read(timeout_s):
            self._device.run_for(self._random.uniform(0, 0.002))
        return data


@contextmanager
def _pair() -> Iterator[list[VirtualDevice]]:
    one, other = (
        Setup(seed=n, mcu_clock_ppm=CRYSTALS_PPM[n], imu_clock_ppm=SENSORS_PPM[n], uptime_s=777 * n)
        for n in range(2)
    )
    with VirtualDevice(None, one) as first, VirtualDevice(None, other, beside=first) as second:
        yield [first, second]


def misalignments_ms(duration_s: float, measure_s: float) -> tuple[float, float]:
    """The worst error between the two: set once at the start, and set again at the end."""
    with _pair() as devices:
        wearables = [Wearable(Jittery(device, seed)) for seed, device in enumerate(devices)]
        set_clocks(wearables, measure_s)
        devices[0].run_for(duration_s)
        set_once = _worst_ms(devices, [_from_card(device) for device in devices])
        set_clocks(wearables)
        devices[0].run_for(2)
        return set_once, _worst_ms(devices, [_from_card(device) for device in devices])


def _from_card(device: VirtualDevice) -> Recording:
    with tempfile.TemporaryDirectory() as folder:
        return read_log(device.save_logs(Path(folder)))


def _worst_ms(devices: list[VirtualDevice], recordings: list[Recording]) -> float:
    """The truth is when the chip model made each sample."""
    curves = []
    for device, recording, ppm in zip(devices, recordings, SENSORS_PPM, strict=True):
        assert recording.start is not None
        assert device.first_sample_s is not None
        assert not recording.gaps
        true_s = device.first_sample_s + np.arange(recording.samples) / (100 * (1 + ppm / 1e6))
        curves.append((true_s, recording.start.timestamp() + recording.time_s - true_s))
    (true_s, error_s), other = curves
    return float(np.abs(error_s - np.interp(true_s, *other)).max() * 1000)
