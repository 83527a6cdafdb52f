"""The modems' replies, in any pieces and among any noise."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from robust_cn.acoustics.modem import Address, Answer, Direction, NoAnswer, Noise, Received, Refused
from robust_cn.acoustics.modems import MODEMS
from robust_cn.acoustics.modems.evologics import Evologics
from robust_cn.acoustics.modems.nm3 import Nm3
from robust_cn.acoustics.water import Water

TRICKY = [b"\r\n#R007T00001\r\n#", b"\r\nDELIVEREDIM,7\n", b"+++AT:2:OK\r\nRECV"]
PAYLOADS = st.binary(min_size=16, max_size=16) | st.sampled_from(TRICKY)
CUTS = st.lists(st.integers(1, 20), min_size=1)
NOISE = st.binary(max_size=12)


def heard(modem, data, cuts=(10_000,)):
    events = []
    for size in cuts * len(data):
        if not data:
            break
        events, data = events + modem.feed(data[:size], 0.0), data[size:]
    events += modem.feed(b"", 10.0)
    assert {time for time, _ in events} <= {0.0}
    return [event for _, event in events if not isinstance(event, Noise)]


@given(PAYLOADS, CUTS, st.sampled_from([b"", b"Q56D-003", b"T0123456789"]), NOISE)
def test_nm3(payload, cuts, trailer, noise):
    noise = noise.replace(b"E\r\n", b"")
    replies = [
        b"#A007V21941R001.001B2021\r\n",
        b"$P007\r\n",
        b"#R007T03200\r\n",
        b"#TO\r\n",
        b"#T0\r\n",
        b"E\r\n",
    ]
    replies += [head + payload + trailer + b"\r\n" for head in (b"#U16", b"#B00116")]
    packet = Received(payload, pytest.approx(0.505))
    expected = [
        Address(7),
        Answer(7, 0.1, 0.0),
        NoAnswer(),
        NoAnswer(),
        Refused("E"),
        packet,
        packet,
    ]
    assert heard(Nm3(), noise.join(replies), cuts) == expected


@given(PAYLOADS, CUTS, st.booleans(), st.binary(max_size=8))
def test_evologics(payload, cuts, data_mode, noise):
    lines = [
        b"7",
        *[b"0"] * 6,
        b"RECVSTART",
        b"RECVIM,16,1,7,noack,250000,-50,170,-0.1," + payload,
        b"OK",
    ]
    lines += [b"DELIVEREDIM,8", b"USBLLONG,1.5,2.5,8,0.1", b"100000", b"100000", b"FAILEDIM,9"]
    frames = [(b"+++AT:%d:" % len(line) if data_mode else b"") + line + b"\r\n" for line in lines]
    modem, noise = Evologics(), bytes(each | 0x80 for each in noise)
    modem.ask_address()
    expected = [
        Address(7),
        Received(payload, 0.25, 7),
        Answer(8, pytest.approx(0.1), 0.0),
        NoAnswer(9),
    ]
    assert heard(modem, noise.join(frames), cuts) == expected
    assert modem.outgoing.endswith(b"\r+++AT?T\r" if data_mode else b"\rAT?T\r")


@pytest.mark.parametrize(
    ("replies", "answers"),
    [
        (b"7100000\r\n100000\r\n100000\r\n", [Answer(8, pytest.approx(0.1), 0.0)]),
        (b"1\r\n2\r\n3\r\n4\r\n", [Answer(8, 0.0, 0.0)]),
        (
            b"RECVIM,1,2,1,ack,1,1,1,0,?\r\n5\r\n5\r\n",
            [Received(b"?", 1e-6, 1), Answer(8, 0.0, 0.0)],
        ),
        (b"RECVPBM,1,2,1,1,1,1,0,?\r\n5\r\n5\r\n", [Answer(8, pytest.approx(5e-6), 0.0)]),
    ],
)
def test_propagation_time_that_may_be_wrong_gives_no_range(replies, answers):
    assert heard(Evologics(), b"DELIVEREDIM,8\r\n" + replies) == answers


@pytest.mark.parametrize(
    ("line", "directions"),
    [
        (b"USBLANGLES,1.0,1.0,3,1.5708,0.0,9,9,0,0,0,-50,170,0.01", [(3, 0.0, 1.0, 0.0)]),
        (b"USBLLONG,1.0,1.0,3,30,0,-40,9,9,9,0,0,0,33333,-50,170,0.1", [(3, 0.6, 0.0, -0.8)]),
        (b"USBLANGLES,1.0,1.0,3,1.5708,0.0,9,9,0,0,0,-50,170,-1.0", []),
        (b"USBLANGLES,1.0,1.0,3,nan,inf,9,9,0,0,0,-50,170,0.01", []),
        (b"USBLANGLES,1.0,1.0,3", []),
    ],
)
def test_usbl_direction_is_in_the_heads_own_axes(line, directions):
    expected = [pytest.approx(Direction(*each), abs=1e-4) for each in directions]
    assert heard(Evologics(), line + b"\r\n") == expected


def test_modem_that_may_be_in_data_mode_gets_no_bare_command():
    modem = Evologics(b"\n")
    for _ in range(4):
        modem.ask_address()
    assert modem.outgoing == 4 * b"+++AT?AL\n"
    assert heard(modem, b"ERROR WRONG FORMAT\r\n") == []
    assert modem.outgoing.endswith(b"\nAT?AL\n")


def test_setting_that_is_never_answered_does_not_hold_up_the_link():
    modem = Evologics()
    modem.ask_address()
    modem.feed(b"7\r\n" + 2 * b"ERROR UNKNOWN COMMAND\r\n" + b"14\r\n", 0.0)
    assert (modem.ready, modem.settings) == (False, {"highest_address": 14})
    modem.feed(b"", 2.0)
    assert modem.ready


FRAGMENTS = [
    b"#U",
    b"#R",
    b"16",
    b"\r\n",
    b"+++AT",
    b":",
    b"RECVIM,",
    b"1,",
    b"$U",
    b"AT*SENDIM,",
    b"ack,",
]


@pytest.mark.parametrize("name", MODEMS)
@given(st.lists(st.binary(max_size=9) | st.sampled_from(FRAGMENTS), max_size=30))
def test_any_bytes_leave_both_ends_working(name, pieces):
    driver, kind = MODEMS[name]
    water, modem = Water(), driver()
    device = kind(water, 7, lambda _: (0.0, 0.0, 0.0))
    for piece in pieces:
        modem.feed(piece, 0.0)
        device.write(piece)
    water.advance(30.0)
    modem.feed(b"", 30.0)
    device.output.clear()
    modem.outgoing.clear()
    modem.ask_address()
    events = []
    for _ in range(2):
        device.write(bytes(modem.outgoing))
        modem.outgoing.clear()
        events += modem.feed(bytes(device.output), 30.0)
        device.output.clear()
    assert (30.0, Address(7)) in events
