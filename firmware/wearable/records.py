"""Between values and the protocol's bytes, for everything that happens rarely."""

import struct


def _fields(layout: str) -> list:
    """Each field's name and `struct` format."""
    return [field.replace(":", ":<").split(":") for field in layout.split()]


def size_of(layout: str) -> int:
    return sum(struct.calcsize(code) for _, code in _fields(layout))


def pack(layout: str, values: dict) -> bytes:
    """The bytes of one of the layouts in `wire`. A field with no value is zeros."""
    pieces = []
    for name, code in _fields(layout):
        value = values.get(name)
        if value is None:
            pieces.append(bytes(struct.calcsize(code)))
        else:
            pieces.append(struct.pack(code, value.encode() if isinstance(value, str) else value))
    return b"".join(pieces)


def unpack(layout: str, data: bytes) -> dict:
    """The values by name: numbers, tuples of numbers, and bytes for text or a nested record."""
    values = {}
    at = 0
    for name, code in _fields(layout):
        found = struct.unpack_from(code, data, at)
        values[name] = found[0] if len(found) == 1 else found
        at += struct.calcsize(code)
    return values


def text_of(field: bytes) -> str:
    """A text field up to its first zero; empty if it is not UTF-8."""
    try:
        return field.split(b"\0")[0].decode()
    except UnicodeError:
        return ""
