"""What real modems do to the link: collisions, foreign answers, refusals and bad settings."""

import math

import numpy as np
import pytest

from robust_cn.acoustics.modems import MODEMS
from robust_cn.acoustics.travel_times import TravelTimes
from robust_cn.acoustics.water import Conditions
from support.network import HOUR, PLACES, network


def two_leaders(name, seed, until):
    done = network(name, (1, 2, 7), leaders=(1, 2), seed=seed)
    done.starts[2] = 0.05 * seed
    return done.run(until)


@pytest.mark.parametrize("name", MODEMS)
def test_no_start_of_two_leaders_locks_up(name):
    for seed in range(12):
        counts = two_leaders(name, seed, 200).ends[7].counts
        assert min(counts["ranges_from_1"], counts["ranges_from_2"]) >= 8


def test_nm3_answer_to_another_leaders_ping_is_not_sent_as_a_range():
    doubted = 0
    for seed in range(6):
        done = two_leaders("nm3", seed, 600)
        doubted += sum(done.ends[each].counts["travel_times_doubted"] for each in (1, 2))
        assert done.worst_errors()[0] < 2.0
    assert doubted > 12


def test_travel_time_that_jumps_is_accepted_once_it_is_confirmed():
    times = TravelTimes()
    measured = [(0, 0.30), (10, 0.31), (20, 0.9), (21, 0.32), (30, 1.5), (31, 1.5), (40, 1.51)]
    assert [times.accept(*each) for each in measured] == [1, 1, 0, 1, 0, 1, 1]


def test_multipath_is_mostly_measured_again():
    done = network("nm3", conditions=Conditions(false=0.2, false_length=(60.0, 150.0))).run(400)
    assert done.ends[1].counts["travel_times_doubted"] > 3
    assert done.count(7) > 36


@pytest.mark.parametrize(
    ("name", "reply", "words"),
    [("nm3", b"E\r\n", "E"), ("evologics", b"BUSY BACKOFF STATE\r\n", "BUSY BACKOFF STATE")],
)
def test_refusal_is_kept_in_the_modems_words_and_blames_no_follower(name, reply, words):
    done = network(name).run(8)
    done.devices[1].handle_command = lambda data: done.devices[1].say(reply) or len(data)
    leader = done.run(50).ends[1]
    assert (leader.refusal, leader.contacts[7].unanswered) == (words, 0)
    assert leader.counts["commands_refused"] >= 3


def evologics(followers=(7,), **changes):
    done = network("evologics", followers=followers)
    for device in done.devices.values():
        device.settings |= {name.encode(): value for name, value in changes.items()}
    return done


@pytest.mark.parametrize(("changes", "remedy"), [({"AM": 6}, "AT!AM14"), ({"RI": 5}, "AT!RI0")])
def test_setting_that_defeats_the_link_is_named_with_its_command(changes, remedy):
    (trouble,) = evologics(**changes).run(5).ends[1].modem.troubles([7])
    assert remedy in trouble
    assert evologics().run(5).ends[1].modem.troubles([7]) == []


def test_leader_waits_for_the_modems_own_retries():
    leader = evologics((9, 7), RI=5).run(200).ends[1]
    assert leader.counts["commands_refused"] == leader.counts["modem_silent"] == 0
    assert leader.counts["packets_to_7"] >= 6


@pytest.mark.parametrize("identifier", [0, 3])
def test_extended_protocol_sends_under_the_connections_own_identifier(identifier):
    assert evologics(ZF=1, PID=identifier).run(40).count(7) == 4


def test_time_out_of_a_connection_is_no_trouble_for_pings():
    modem = evologics(RT=12000, RI=1).run(5).ends[1].modem
    assert (modem.troubles([7]), modem.ping_timeout) == ([], 20.0)


def test_firmware_with_a_further_field():
    done = evologics()
    for device in done.devices.values():
        device.old_firmware = True
    assert done.run(40).count(7) == 4
    assert (done.worst_errors() < 1.0).all()


def test_propagation_time_of_zero_gives_no_range():
    done = evologics()
    assert done.run(40, lambda data: b"0\r\n" if data[:5].isdigit() else data).count(7) == 0
    assert done.ends[1].counts["travel_times_doubted"] > 3


def test_nothing_goes_into_the_water_while_a_modem_in_data_mode_starts():
    done = evologics()
    done.devices[1].data_mode = True
    done.run(10, lambda _: b"").run(30)
    assert (done.devices[1].burst_data, done.count(7) > 0) == (b"", True)


def test_usbl_gives_one_direction_with_each_packet():
    done = evologics()
    done.devices[7].yaw = lambda _: 1.0
    assert done.run(60).count(7) == len(done.directions) == 6
    for direction, stamp in done.directions:
        east, north, _ = np.subtract(PLACES[1](stamp - HOUR), PLACES[7](stamp - HOUR))
        seen = math.atan2(direction.y, direction.x)
        assert seen == pytest.approx(math.atan2(north, east) - 1.0, abs=0.01)
        assert direction.z > 0.0


def test_leader_says_why_it_sends_nothing_while_its_sigma_is_beyond_the_packet():
    done = network("nm3")
    done.sigma = 300.0
    contact = done.run(30).ends[1].contacts[7]
    assert (done.count(7), contact.unsent) == (
        0,
        "a packet cannot hold the sigma 300 m; the most is 161 m",
    )
    done.sigma = 150.0
    assert (done.run(60).count(7) > 0, contact.unsent) == (True, "")
