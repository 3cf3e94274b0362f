"""Field types that blocks and messages share, and the errors of the protocol."""

from typing import Any

from construct import Adapter, Bytes, Enum, Int8ul

VERSION = 1


class ProtocolError(ValueError):
    """Bytes or values that the protocol does not allow."""


class NewerVersionError(ProtocolError):
    """Intact bytes of a major version that this release does not know."""

    def __init__(self, version: int) -> None:
        super().__init__(f"it has format version {version}, and this release reads {VERSION}")
        self.version = version


class Text(Adapter):
    """UTF-8 in a fixed number of bytes, filled up with zeros."""

    def __init__(self, size: int) -> None:
        super().__init__(Bytes(size))

    def _decode(self, obj: bytes, context: Any, path: str) -> str:
        return obj.partition(b"\0")[0].decode("utf-8", "replace")

    def _encode(self, obj: str, context: Any, path: str) -> bytes:
        data, size = obj.encode(), self.subcon.length
        if len(data) > size or b"\0" in data:
            raise ProtocolError(f"{obj!r} does not fit: it may take {size} bytes of plain text")
        return data.ljust(size, b"\0")


def choice(*names: str) -> Enum:
    """One byte that counts through `names` from 0. Stored data relies on the order: only append."""
    return Enum(Int8ul, **{name: code for code, name in enumerate(names)})
