"""A session's keys and records: HKDF, then AES-256-CTR and HMAC-SHA-256, encrypt-then-MAC.

The ports have SHA-256 and the bare AES block, so the three constructions are put together here.
"""

from hashlib import sha256
from struct import pack, pack_into

import micropython
from cryptolib import aes
from micropython import const

TAG_BYTES = const(16)
HEAD_BYTES = const(4)

_ECB = const(1)
_CONTEXT = b"tremorlab bluetooth 1"


@micropython.viper
def _xor(target: ptr8, mask: ptr8, count: int):
    for at in range(count):
        target[at] ^= mask[at]


class Hmac:
    """RFC 2104, for keys of up to 64 bytes."""

    def __init__(self, key: bytes) -> None:
        self._inner, self._outer = bytearray(b"\x36" * 64), bytearray(b"\x5c" * 64)
        _xor(self._inner, key, len(key))
        _xor(self._outer, key, len(key))

    def of(self, *parts: "bytes | bytearray") -> bytes:
        inner, outer = sha256(self._inner), sha256(self._outer)
        for part in parts:
            inner.update(part)
        outer.update(inner.digest())
        return outer.digest()


def derive(key: bytes, salt: bytes, context: bytes, count: int) -> "list[bytes]":
    """RFC 5869: `count` keys of 32 bytes."""
    expand = Hmac(Hmac(salt).of(key))
    keys = [b""]
    for number in range(1, count + 1):
        keys.append(expand.of(keys[-1], context, bytes([number])))
    return keys[1:]


def beacon(key: bytes) -> bytes:
    """What the device advertises, so that the key's holder knows it."""
    return derive(key, b"", b"tremorlab beacon", 1)[0][:8]


class Direction:
    """The records of one direction. Each one's number is never sent, and its tag covers it."""

    def __init__(self, cipher_key: bytes, tag_key: bytes) -> None:
        self.records = 0
        self._cipher = aes(cipher_key, _ECB)
        self._hmac = Hmac(tag_key)

    def seal(self, head: bytes, plain: bytes) -> bytes:
        hidden = self._crypt(plain)
        record = head + hidden + self._tag(head, hidden)
        self.records += 1
        return record

    def open(self, record: bytes) -> "bytes | None":
        """None unless this is the next record, unchanged."""
        hidden = record[HEAD_BYTES:-TAG_BYTES]
        difference = 0
        for given, right in zip(record[-TAG_BYTES:], self._tag(record[:HEAD_BYTES], hidden)):
            difference |= given ^ right  # Takes as long wherever they differ.
        if difference:
            return None
        plain = self._crypt(hidden)
        self.records += 1
        return plain

    def _tag(self, head: bytes, hidden: bytes) -> bytes:
        return self._hmac.of(pack(">Q", self.records), head, hidden)[:TAG_BYTES]

    def _crypt(self, data: bytes) -> bytes:
        if not data:
            return b""
        counters = bytearray((len(data) + 15) & ~15)
        for at in range(0, len(counters), 16):
            pack_into(">QQ", counters, at, self.records, at >> 4)
        result = bytearray(data)
        _xor(result, self._cipher.encrypt(counters), len(data))
        return bytes(result)


def directions(key: bytes, greetings: bytes) -> "tuple[Direction, Direction]":
    """From the host and to it, for the session that these two greetings began."""
    keys = derive(key, greetings, _CONTEXT, 4)
    return Direction(keys[0], keys[1]), Direction(keys[2], keys[3])
