"""The settings of an EvoLogics S2C that bear on the link, and which values defeat it.

The commands are those of LSTS/dune's driver, and of EvoLogics/evins for the extended protocol.
`AT?RT` is not read: dune has it as the time-out of a connection for burst data, not of a message.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

# name: the letters of its query, in the order in which they are read
QUERIES = {
    "extended_protocol": b"ZF",
    "protocol_id": b"PID",
    "highest_address": b"AM",
    "retry_count": b"RI",
    "source_level": b"L",
    "waveform": b"C",
}
HIGHEST_ADDRESSES = (2, 6, 14, 30, 62, 126, 254)  # the values that the modem takes
LOWEST_SOURCE_LEVEL = 3
USUAL_PING_TIMEOUT, MAX_PING_TIMEOUT = 15.0, 120.0  # s
ATTEMPT_TIME = 5.0  # s that one attempt to deliver a message is assumed to take; no source says


def retry_time(settings: Mapping[str, int]) -> float:
    """How long the modem may go on trying to deliver one ping, in seconds."""
    return (settings.get("retry_count", 0) + 1) * ATTEMPT_TIME


def ping_timeout(settings: Mapping[str, int]) -> float:
    """Longer than the modem's own retries, during which it would refuse the next ping."""
    return min(max(USUAL_PING_TIMEOUT, 2.0 * retry_time(settings)), MAX_PING_TIMEOUT)


def troubles(settings: Mapping[str, int], pinged: Iterable[int]) -> list[str]:
    """The settings that defeat a leader which pings these addresses, each with its remedy."""
    found, highest = [], max(pinged, default=0)
    if highest > settings.get("highest_address", highest):
        needed = next(each for each in HIGHEST_ADDRESSES if each >= highest)
        found.append(
            f"the modem's highest address is {settings['highest_address']}, below follower "
            f"{highest}: set AT!AM{needed} on every modem"
        )
    if highest and retry_time(settings) > USUAL_PING_TIMEOUT:
        found.append(
            f"the modem retries a lost ping for up to {retry_time(settings):.0f} s, in which no "
            "follower gets a range: set AT!RI0"
        )
    return found


def advice(settings: Mapping[str, int]) -> str:
    """What to check if the far modem is not heard."""
    checks = []
    if settings.get("source_level") == LOWEST_SOURCE_LEVEL:
        checks.append("the source level is the lowest (AT!L0 is the highest, for use in water)")
    if "waveform" in settings:
        checks.append(f"the far modem's waveform must suit this one's (AT!C{settings['waveform']})")
    if "highest_address" in settings:
        checks.append(f"all modems need one highest address (AT!AM{settings['highest_address']})")
    return ", and ".join(checks)
