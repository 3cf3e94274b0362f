"""The device under test. Only this file knows whether it is real; the tests have just its port.

A real device keeps its settings and its logs, and records afterwards if it did before.
"""

import os
import time
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from serial.tools import list_ports

from tremorlab.device import as_recording, connect, set_clocks, streaming
from tremorlab.device.link import default_timeout_s
from tremorlab.device.wearable import LogFile
from tremorlab.errors import DeviceError
from tremorlab.recording import GRAVITY_M_S2, Recording

VIRTUAL_BOARDS = {"cpython": ["pico", "esp32_devkitc"], "rp2040": ["xiao_rp2040"]}


def pytest_addoption(parser):
    group = parser.getgroup("hardware in the loop")
    group.addoption("--port", help="a device's serial port, or 'auto' for the only one plugged in")
    group.addoption(
        "--runtime", choices=VIRTUAL_BOARDS, default="cpython", help="without --port: what runs it"
    )
    group.addoption("--seconds", type=float, default=10.0, help="how long to record at rest")
    group.addoption("--guided", action="store_true", help="someone is there to turn the device")


def pytest_generate_tests(metafunc):
    if "target" in metafunc.fixturenames:
        option = metafunc.config.getoption
        targets = [option("port")] if option("port") else VIRTUAL_BOARDS[option("runtime")]
        metafunc.parametrize("target", targets, scope="module")


@contextmanager
def virtual_port(config, board, movement=None):
    """A device with a real sensor's noise, offsets and clock error, on a pseudo-terminal."""
    from tremorlab.sim import Setup, VirtualDevice, why_unavailable

    runtime = config.getoption("runtime")
    if os.name != "posix":
        pytest.skip("the virtual port needs a pseudo-terminal; give --port")
    if reason := why_unavailable(runtime):
        pytest.skip(reason)
    setup = Setup(
        runtime=runtime,
        board=board,
        noise=True,
        bias=True,
        scale_error=True,
        imu_clock_ppm=7000,
        settings={"autostart": movement is None},
    )
    with VirtualDevice(movement, setup) as device, pytest.MonkeyPatch.context() as patch:
        patch.setenv("TREMORLAB_TIMEOUT_S", "60")  # The computer may be busy with other tests.
        device.command("status")
        yield device.serve(speed=5.0)


def connect_within(port, wait_s):
    """A device that is starting does not answer, and its USB port may be away for a while."""
    deadline_s = time.monotonic() + wait_s
    for attempt in count():
        time.sleep(0.2)
        try:
            timeout_s = default_timeout_s() * 2 ** min(attempt, 4)
            return connect(None if port == "auto" else port, timeout_s)
        except DeviceError:
            if time.monotonic() > deadline_s:
                raise


class Rig:
    """The connection to the device, which outlasts its restarts."""

    def __init__(self, wearable):
        self.wearable = wearable
        self.port = self.wearable.name
        self._before = self.wearable.status()
        self.wearable.stop()
        self._users_logs = set(self.wearable.logs())

    @property
    def is_physical(self):
        path = os.path.realpath(self.port)
        return any(port.vid and port.device in (self.port, path) for port in list_ports.comports())

    def own_logs(self):
        names = {log.name for log in self._users_logs}
        return [log for log in self.wearable.logs() if log.name not in names]

    def restart(self):
        wait_s = 30 if self.is_physical else 600
        with self.wearable:
            self.wearable.restart()
        self.wearable = connect_within(self.port, wait_s)

    def put_back(self):
        with self.wearable as wearable:
            wearable.stop()
            for log in self.own_logs():
                wearable.erase(log)
            wearable.set_settings(self._before.settings)
            set_clocks([wearable])
            assert set(wearable.logs()) == self._users_logs
            if self._before.state != "idle":
                wearable.start()


@pytest.fixture(scope="module")
def rig(target, pytestconfig):
    port = pytestconfig.getoption("port")
    with nullcontext(port) if port else virtual_port(pytestconfig, target) as port:
        rig = Rig(connect_within(port, 10))
        yield rig
        rig.put_back()


@pytest.fixture
def wearable(rig):
    """The device, not recording."""
    rig.wearable.stop()
    return rig.wearable


@dataclass
class Capture:
    """One recording, as it was streamed; `log` is the same on the card."""

    data: bytes
    blocks: list
    recording: Recording
    log: LogFile
    lost_samples: int


@pytest.fixture(scope="module")
def capture(rig, pytestconfig):
    wearable, data, blocks = rig.wearable, bytearray(), []
    wearable.stop()
    wanted = pytestconfig.getoption("seconds") * wearable.settings().rate_hz
    with streaming(wearable, data.extend) as stream:
        name = wearable.status().log
        for block in stream:
            blocks.append(block)
            wanted -= block.body.count if block.kind == "motion" else 0
            if wanted <= 0:
                break
    (log,) = [log for log in rig.own_logs() if log.name == name]
    recording = as_recording(bytes(data), calibrated=False)
    return Capture(bytes(data), blocks, recording, log, wearable.status().lost_samples)


@pytest.fixture
def handled(target, pytestconfig):
    """A device in the hands of someone who follows the prompts; a virtual one turns by itself."""
    port = pytestconfig.getoption("port")
    if port and not pytestconfig.getoption("guided"):
        pytest.skip("needs someone to turn the device: add --guided")
    device = nullcontext(port) if port else virtual_port(pytestconfig, target, six_faces())
    with device as port, connect_within(port, 0) as wearable:
        yield wearable


def six_faces():
    """Quarter turns that bring +z, +x, +y, -x, -y and -z up, with 3 s of rest on each."""
    ups = np.array([(0, 0, 1), (1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0), (0, 0, -1)])
    rest = np.zeros((300, 3))
    swing = np.pi * np.sin(np.linspace(0, np.pi, 100, endpoint=False)) ** 2
    turns = [[np.outer(swing, np.cross(to, up)), rest] for up, to in pairwise(ups)]
    gyr_rad_s = np.vstack([rest, *(part for turn in turns for part in turn), rest])
    up, acc_m_s2 = ups[0] * GRAVITY_M_S2, []
    for step in Rotation.from_rotvec(gyr_rad_s / 100):
        up = step.apply(up, inverse=True)
        acc_m_s2.append(up)
    time_s = np.arange(len(gyr_rad_s)) / 100
    return Recording(time_s, 100.0, acc_m_s2=np.array(acc_m_s2), gyr_rad_s=gyr_rad_s)
