"""Builds RDB files and DUMP payloads in every encoding, sharing no code with the daemon."""

import struct
from typing import Iterable, Optional, Sequence

_POLYNOMIAL = 0x95AC9329AC4BC9B5


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (_POLYNOMIAL if crc & 1 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def with_checksum(data: bytes) -> bytes:
    crc = 0
    for byte in data:
        crc = _CRC_TABLE[(crc ^ byte) & 0xFF] ^ crc >> 8
    return data + struct.pack("<Q", crc)


def length(*numbers: int) -> bytes:
    def one(n: int) -> bytes:
        if n < 1 << 14:
            return bytes([n]) if n < 64 else struct.pack(">H", 0x4000 | n)
        return struct.pack(">BI", 0x80, n) if n < 1 << 32 else struct.pack(">BQ", 0x81, n)
    return b"".join(map(one, numbers))


def string(*texts: bytes) -> bytes:
    return b"".join(length(len(text)) + text for text in texts)


def counted(parts: Iterable[bytes]) -> bytes:
    listed = list(parts)
    return length(len(listed)) + b"".join(listed)


def _signed(number: int, width: int) -> bytes:
    return number.to_bytes(width, "little", signed=True)


def integer_string(number: int, width: int) -> bytes:
    return bytes([0xC0 + (1, 2, 4).index(width)]) + _signed(number, width)


def lzf_string(text: bytes, times: int = 1) -> bytes:
    """`text` as literal runs, then references that repeat it: at least 3 bytes' worth, if any."""
    runs = [text[at:at + 32] for at in range(0, len(text), 32)]
    packed = bytearray(b"".join(bytes([len(run) - 1]) + run for run in runs))
    high, low = divmod(len(text) - 1, 256)
    left = len(text) * (times - 1)
    while left:
        step = left if left <= 264 else min(264, left - 3)
        packed += bytes([step - 2 << 5 | high, low] if step < 9 else [0xE0 | high, step - 9, low])
        left -= step
    return b"\xc3" + length(len(packed), len(text) * times) + packed


def _as_integer(item: bytes) -> Optional[int]:
    try:
        number = int(item)
    except ValueError:
        return None
    return number if b"%d" % number == item and -1 << 63 <= number < 1 << 63 else None


def _narrowest(number: int, leads_by_width: dict[int, int]) -> bytes:
    width = min(w for w in leads_by_width if -1 << 8 * w - 1 <= number < 1 << 8 * w - 1)
    return bytes([leads_by_width[width]]) + _signed(number, width)


def _short_or_wide(size: int) -> bytes:
    return bytes([size]) if size < 254 else struct.pack("<BI", 254, size)


def zipmap(pairs: dict[bytes, bytes], spare: int = 0) -> bytes:
    return bytes([min(len(pairs), 254)]) + b"".join(
        _short_or_wide(len(field)) + field
        + _short_or_wide(len(value)) + bytes([spare]) + value + b"?" * spare
        for field, value in pairs.items()) + b"\xff"


def _ziplist_item(item: bytes) -> bytes:
    number = _as_integer(item)
    if number is None:
        return string(item)
    if 0 <= number <= 12:
        return bytes([0xF1 + number])
    return _narrowest(number, {1: 0xFE, 2: 0xC0, 3: 0xF0, 4: 0xD0, 8: 0xE0})


def ziplist(items: Sequence[bytes]) -> bytes:
    body, last = bytearray(), b""
    for item in items:
        last = _short_or_wide(len(last)) + _ziplist_item(item)
        body += last
    header = struct.pack("<IIH", len(body) + 11, len(body) + 10 - len(last), min(len(items), 65535))
    return header + body + b"\xff"


def _listpack_item(item: bytes) -> bytes:
    number = _as_integer(item)
    if number is None:
        if len(item) < 64:
            return bytes([0x80 | len(item)]) + item
        if len(item) < 4096:
            return struct.pack(">H", 0xE000 | len(item)) + item
        return struct.pack("<BI", 0xF0, len(item)) + item
    if 0 <= number < 128:
        return bytes([number])
    if -4096 <= number < 4096:
        return struct.pack(">H", 0xC000 | number & 0x1FFF)
    return _narrowest(number, {2: 0xF1, 3: 0xF2, 4: 0xF3, 8: 0xF4})


def listpack(items: Sequence[bytes]) -> bytes:
    body = bytearray()
    for item in map(_listpack_item, items):
        size = len(item)
        width = 1 + sum(size >= edge for edge in (128, 16383, 2097151))
        groups = [size >> 7 * n & 127 for n in reversed(range(width))]
        body += item + bytes([groups[0], *(group | 128 for group in groups[1:])])
    return struct.pack("<IH", len(body) + 7, min(len(items), 65535)) + body + b"\xff"


def intset(numbers: Sequence[int], width: int) -> bytes:
    items = b"".join(_signed(number, width) for number in sorted(numbers))
    return struct.pack("<II", width, len(numbers)) + items


def stream(version: int) -> bytes:
    """One entry, delivered to the one consumer of one group. `version` is 1, 2 or 3."""
    entry_id, time = struct.pack(">QQ", 5, 1), struct.pack("<Q", 1_700_000_000_000)
    node = listpack(b"1 0 1 field 0 2 0 0 value 4".split())
    consumer = string(b"consumer") + time * (2 if version == 3 else 1) + counted([entry_id])
    group = (string(b"group") + length(5, 1) + (length(1) if version > 1 else b"")
             + counted([entry_id + time + length(1)]) + counted([consumer]))
    return (counted([string(entry_id, node)]) + length(1, 5, 1)
            + (length(5, 1, 0, 0, 1) if version > 1 else b"") + counted([group]))


def module_id(name: str) -> bytes:
    letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
    return length(sum(letters.index(letter) << 58 - 6 * at for at, letter in enumerate(name)))


# A signed and an unsigned number, a float, a double, a string and the end mark.
MODULE_FIELDS = (length(1, 7, 2, 1 << 40, 3) + struct.pack("<f", 1.5) + length(4)
                 + struct.pack("<d", 2.5) + length(5) + lzf_string(b"text", 9) + length(0))


def key(name: bytes, value: bytes) -> bytes:
    """`value` starts with its type, as in a payload."""
    return value[:1] + string(name) + value[1:]


def select_db(number: int) -> bytes:
    return b"\xfe" + length(number)


def expiry_ms(at: int) -> bytes:
    return struct.pack("<Bq", 0xFC, at)


def expiry_s(at: int) -> bytes:
    return struct.pack("<BI", 0xFD, at)


def file(*records: bytes, version: int = 9) -> bytes:
    data = b"REDIS%04d" % version + b"".join(records) + b"\xff"
    return with_checksum(data) if version >= 5 else data


def payload(value: bytes, version: int = 9) -> bytes:
    return with_checksum(value + struct.pack("<H", version))
