"""The host's end of an encrypted session. It turns bytes into bytes, and knows of no radio."""

import hmac
import secrets
import struct

from tremorlab.extras import require

VERSION = 1
_GREETING_BYTES = 17
_RECORD_BYTES = 224
_TAG_BYTES = 16
_HEAD = struct.Struct("<HH")  # The length, and how many records the sender has taken in.
_CONFIRM_EVERY = 4


class NotAuthentic(Exception):
    """What arrived is not what a device with the key would have sent next."""


class OtherVersion(Exception):
    """The device greeted with a version that this host does not speak."""


def beacon(key: bytes) -> bytes:
    """What the device with this key advertises."""
    return _derive(key, b"", b"tremorlab beacon", 8)


def _derive(key: bytes, salt: bytes, context: bytes, length: int) -> bytes:
    hashes = require("cryptography.hazmat.primitives.hashes", "ble")
    hkdf = require("cryptography.hazmat.primitives.kdf.hkdf", "ble")
    return hkdf.HKDF(hashes.SHA256(), length, salt, context).derive(key)


class _Direction:
    def __init__(self, keys: bytes) -> None:
        self.records = 0
        self._cipher_key, self._tag_key = keys[:32], keys[32:]
        self._ciphers = require("cryptography.hazmat.primitives.ciphers", "ble")

    def tag(self, head_and_hidden: bytes) -> bytes:
        numbered = self.records.to_bytes(8, "big") + head_and_hidden
        return hmac.digest(self._tag_key, numbered, "sha256")[:_TAG_BYTES]

    def crypt(self, data: bytes) -> bytes:
        """The next record's content, hidden or laid open."""
        ciphers, counter = self._ciphers, struct.pack(">QQ", self.records, 0)
        cipher = ciphers.Cipher(
            ciphers.algorithms.AES(self._cipher_key), ciphers.modes.CTR(counter)
        )
        return cipher.encryptor().update(data)


class Session:
    """Whatever `take_outgoing` gives goes to the device, and all that it sends goes to `feed`."""

    def __init__(self, key: bytes) -> None:
        self.is_proven = False
        self._key = key
        self._greeting = self._outgoing = bytes([VERSION]) + secrets.token_bytes(16)
        self._received = b""
        self._directions: tuple[_Direction, _Direction] | None = None
        self._confirmed = 0

    def take_outgoing(self) -> bytes:
        outgoing, self._outgoing = self._outgoing, b""
        return outgoing

    def send(self, data: bytes) -> None:
        """No data makes one empty record, which proves the key and confirms what has come."""
        assert self._directions, "the device has not greeted yet"
        outward, inward = self._directions
        for at in range(0, len(data) or 1, _RECORD_BYTES):
            hidden = outward.crypt(data[at : at + _RECORD_BYTES])
            record = _HEAD.pack(len(hidden), inward.records & 0xFFFF) + hidden
            self._outgoing += record + outward.tag(record)
            outward.records += 1
        self._confirmed = inward.records

    def feed(self, data: bytes) -> bytes:
        """The content of the records that these bytes complete."""
        self._received += data
        if not self._directions:
            if len(self._received) < _GREETING_BYTES:
                return b""
            self._directions = self._agree(self._take(_GREETING_BYTES))
            self.send(b"")
        inward, plain = self._directions[1], b""
        while len(self._received) >= _HEAD.size:
            length = _HEAD.unpack_from(self._received)[0]
            if length > _RECORD_BYTES:
                raise NotAuthentic
            if len(self._received) < _HEAD.size + length + _TAG_BYTES:
                break
            record = self._take(_HEAD.size + length)
            if not hmac.compare_digest(self._take(_TAG_BYTES), inward.tag(record)):
                raise NotAuthentic
            plain += inward.crypt(record[_HEAD.size :])
            inward.records += 1
            self.is_proven = True
        if inward.records - self._confirmed >= _CONFIRM_EVERY:
            self.send(b"")
        return plain

    def _agree(self, greeting: bytes) -> tuple[_Direction, _Direction]:
        if greeting[0] != VERSION:
            raise OtherVersion(greeting[0])
        keys = _derive(self._key, self._greeting + greeting, b"tremorlab bluetooth 1", 128)
        return _Direction(keys[:64]), _Direction(keys[64:])

    def _take(self, count: int) -> bytes:
        taken, self._received = self._received[:count], self._received[count:]
        return taken
