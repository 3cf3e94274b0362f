"""Stand-ins for MicroPython's `bluetooth` and `cryptolib`, and for bleak, from their manuals.

They keep the manuals' traps: a notification is cut to the MTU and a write to the buffer without a
word, NimBLE runs out of buffers, BTstack queues without end, and a connection ends advertising.
"""

import asyncio
import errno
import uuid
from collections import deque
from types import SimpleNamespace

from bleak.exc import BleakError
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

CONNECT, DISCONNECT, WRITE, MTU_EXCHANGED = 1, 2, 3, 21
FLAG_WRITE, FLAG_NOTIFY = 0x08, 0x10
HANDLE = 64


class _Aes:
    def __init__(self, key, mode):
        if mode != 1:
            raise ValueError("mode")
        self._cipher = Cipher(algorithms.AES(key), modes.ECB())

    def encrypt(self, data):
        if len(data) % 16:
            raise ValueError("blksize % 16")
        return self._cipher.encryptor().update(bytes(data))


CRYPTOLIB = SimpleNamespace(aes=_Aes)


class Uuid(bytes):
    def __new__(cls, text):
        return super().__new__(cls, uuid.UUID(text).bytes[::-1])


class Peripheral:
    """`bluetooth.BLE`. Its `central_` methods are the other end of the air.

    With `buffers`, it is NimBLE with room for that many notifications; without, BTstack.
    """

    def __init__(self, buffers=None):
        self.buffers = buffers
        self.advertisement = self.mtu = self.handler = None
        self.is_active = False
        self.queue = deque()
        self.longest_queue = 0
        self.modules = {
            "bluetooth": SimpleNamespace(BLE=lambda: self, UUID=Uuid),
            "cryptolib": CRYPTOLIB,
        }

    def active(self, on):
        self.is_active, self.advertisement, self.mtu = on, None, None
        self._values, self._own_mtu = {}, 23

    def config(self, *, mtu):
        assert self.is_active
        self._own_mtu = mtu

    def irq(self, handler):
        self.handler = handler

    def gatts_register_services(self, services):
        assert self.is_active
        assert not self.advertisement
        ((_, characteristics),) = services
        self._values = {
            handle: SimpleNamespace(
                uuid=str(uuid.UUID(bytes=name[::-1])), flags=flags, data=b"", room=20, appends=False
            )
            for handle, (name, flags) in enumerate(characteristics, 9)
        }
        return (tuple(self._values),)

    def gatts_set_buffer(self, handle, room, appends=False, /):
        self._values[handle].room, self._values[handle].appends = room, appends

    def gatts_read(self, handle, /):
        value = self._values[handle]
        data, value.data = value.data, b"" if value.appends else value.data
        return data

    def gatts_notify(self, connection, handle, data, /):
        assert self._values[handle].flags & FLAG_NOTIFY
        if not self.mtu or connection != HANDLE:
            raise OSError(errno.ENOTCONN, "not connected")
        if self.buffers and len(self.queue) >= self.buffers:
            raise OSError(errno.ENOMEM, "no buffers")
        self.queue.append(bytes(data[: self.mtu - 3]))
        self.longest_queue = max(self.longest_queue, sum(map(len, self.queue)))

    def gap_advertise(self, interval_us, adv_data):
        assert self.is_active
        assert len(adv_data) <= 31
        assert interval_us >= 20_000
        self.advertisement = bytes(adv_data)

    def gap_disconnect(self, connection, /):
        was_connected = bool(self.mtu) and connection == HANDLE
        self.central_leave()
        return was_connected

    def central_scan(self):
        """The service data in the advertisement, by UUID."""
        found, rest = {}, self.advertisement or b""
        while rest:
            kind, body, rest = rest[1], rest[2 : rest[0] + 1], rest[rest[0] + 1 :]
            if kind == 0x21:
                found[str(uuid.UUID(bytes=body[15::-1]))] = body[16:]
        return found

    def central_connect(self, mtu=23):
        assert self.advertisement
        self.advertisement, self.mtu = None, min(mtu, self._own_mtu)
        self.queue.clear()
        self.handler(CONNECT, (HANDLE, 0, memoryview(bytes(6))))
        if mtu > 23:
            self.handler(MTU_EXCHANGED, (HANDLE, self.mtu))

    def central_write(self, data, to=None):
        """One packet after another, for as long as the connection lasts."""
        ((handle, value),) = [(h, v) for h, v in self._values.items() if v.flags & FLAG_WRITE]
        assert to in (None, value.uuid)
        while data and self.mtu:
            piece, data = data[: self.mtu - 3], data[self.mtu - 3 :]
            value.data = (value.data * value.appends + piece)[: value.room]
            self.handler(WRITE, (HANDLE, handle))

    def central_take(self):
        taken = b"".join(self.queue)
        self.queue.clear()
        return taken

    def central_leave(self):
        if self.mtu:
            self.mtu = None
            self.handler(DISCONNECT, (HANDLE, 0, memoryview(bytes(6))))

    def notifying_uuid(self):
        return next(value.uuid for value in self._values.values() if value.flags & FLAG_NOTIFY)


class Bleak:
    """The module `bleak`, within reach of one peripheral. `run(seconds)` lets its device work.

    `air` keeps all that was sent either way, and `spoil` may change a notification on its way.
    """

    def __init__(self, peripheral, run, mtu=23):
        self.peripheral, self.run, self.mtu = peripheral, run, mtu
        self.air = SimpleNamespace(to_device=b"", to_host=b"")
        self.spoil = lambda data: data
        self.BleakScanner = SimpleNamespace(find_device_by_filter=self._find)

    async def _find(self, wanted, timeout=10.0):
        self.run(0.3)
        device = SimpleNamespace(address="00:00:00:00:00:01")
        heard = SimpleNamespace(service_data=self.peripheral.central_scan(), local_name=None)
        return device if wanted(device, heard) else None

    def BleakClient(self, _device, disconnected_callback=None, services=None):
        return _Client(self, disconnected_callback)


class _Client:
    def __init__(self, bleak, on_disconnect):
        self._bleak, self._peripheral = bleak, bleak.peripheral
        self._on_disconnect, self._task = on_disconnect, None
        self.services = SimpleNamespace(get_characteristic=self._characteristic)

    def _characteristic(self, name):
        if not self._peripheral.mtu:
            raise BleakError("Service Discovery has not been performed yet")
        return SimpleNamespace(uuid=name, max_write_without_response_size=self._peripheral.mtu - 3)

    async def connect(self):
        self._peripheral.central_connect(self._bleak.mtu)

    async def start_notify(self, name, callback):
        assert name == self._peripheral.notifying_uuid()
        self._task = asyncio.create_task(self._listen(callback))

    async def write_gatt_char(self, characteristic, data, response):
        if not self._peripheral.mtu:
            raise BleakError("Not connected")
        assert response
        assert len(data) <= self._peripheral.mtu - 3
        self._bleak.air.to_device += data
        self._peripheral.central_write(data, characteristic.uuid)

    async def disconnect(self):
        self._peripheral.central_leave()
        if self._task:
            await self._task

    async def _listen(self, callback):
        while self._peripheral.mtu:
            self._bleak.run(0.015)
            while self._peripheral.queue:
                data = self._peripheral.queue.popleft()
                self._bleak.air.to_host += data
                callback(None, bytearray(self._bleak.spoil(data)))
            await asyncio.sleep(0.001)
        self._on_disconnect(self)
