"""What the kinds of packet share: unsigned bit fields, a position, and a CRC."""

from __future__ import annotations

import binascii
import math
from collections.abc import Mapping

from robust_cn.parameters.errors import InputError

SIZE = 16  # bytes of a leader's packet and of a report, of which the last two are the CRC
SEQUENCE_MODULUS = 8  # a sequence number has 3 bits
POSITION_BITS = {"latitude": 26, "longitude": 27}
LATITUDE_STEP = 180.0 / (2 ** POSITION_BITS["latitude"] - 1)
LONGITUDE_STEP = 360.0 / 2 ** POSITION_BITS["longitude"]


class DamagedPacket(InputError):
    """Bytes that are not a whole packet of a known version."""


def size_of(bits: Mapping[str, int]) -> int:
    """The bytes that these fields and the CRC take."""
    return sum(bits.values()) // 8 + 2


def pack(bits: Mapping[str, int], values: Mapping[str, float], source: object) -> bytes:
    """Round the values into these fields, from the first byte's highest bit, and add the CRC.

    The latitude and longitude are those of `source`. Raises InputError if a value does not fit.
    """
    latitude, longitude = (getattr(source, name) for name in POSITION_BITS)
    values = {**values, "latitude": (latitude + 90.0) / LATITUDE_STEP}
    values["longitude"] = (longitude + 180.0) / LONGITUDE_STEP
    word = 0
    for name, width in bits.items():
        code = round(values[name]) if math.isfinite(values[name]) else -1
        if name == "longitude" and abs(longitude) <= 360.0:
            code %= 2**width
        if not 0 <= code < 2**width:
            raise InputError(f"a packet cannot hold the {name} {getattr(source, name)}")
        word = word << width | code
    body = word.to_bytes(size_of(bits) - 2, "big")
    return body + _crc(body)


def unpack(bits: Mapping[str, int], data: bytes) -> dict[str, int]:
    """The code in each field. Raises DamagedPacket."""
    if len(data) != size_of(bits):
        raise DamagedPacket(f"a packet has {size_of(bits)} bytes, and not {len(data)}")
    if _crc(data[:-2]) != data[-2:]:
        raise DamagedPacket("the packet's check does not match")
    word, codes = int.from_bytes(data[:-2], "big"), {}
    for name, width in reversed(list(bits.items())):
        word, codes[name] = divmod(word, 2**width)
    return codes


def position(codes: Mapping[str, int]) -> tuple[float, float]:
    """The latitude and longitude, in degrees."""
    latitude = min(codes["latitude"] * LATITUDE_STEP - 90.0, 90.0)
    return latitude, codes["longitude"] * LONGITUDE_STEP - 180.0


def _crc(body: bytes) -> bytes:
    """CRC-16/CCITT-FALSE."""
    return binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")
