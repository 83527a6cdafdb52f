"""Both ends of the link on the simulated acoustic channel, in simulated time."""

import math

import numpy as np

from robust_cn.acoustics.follower import Follower
from robust_cn.acoustics.leader import Leader
from robust_cn.acoustics.modems import MODEMS
from robust_cn.acoustics.position_history import Position, PositionHistory
from robust_cn.acoustics.water import Water
from robust_cn.sensors.geodesy import Datum

STEP, HOUR = 0.05, 3600.0
PLACES = {
    1: lambda time: (2.0 * time, 100.0, 3.0),
    2: lambda time: (-400.0, 1.0 * time, 0.0),
    7: lambda time: (0.0, -1.5 * time, 40.0),
    8: lambda time: (2500.0, 0.0, 900.0),
}


class Network:
    """Both ends of the link on virtual modems. The followers' clocks are an hour ahead."""

    def __init__(
        self,
        name,
        devices,
        followers,
        leaders=(1,),
        datum=(54.0, 10.0),
        period=10.0,
        seed=0,
        **more,
    ):
        self.devices, self.datum, self.heard, self.fixes = devices, Datum(*datum), [], True
        self.water, self.leaders, self.sigma = devices[1].water, leaders, 0.25
        driver, _ = MODEMS[name]
        self.ends = {
            each: Leader(
                driver(), followers, period, PositionHistory(5.0), seed=10 * seed + each, **more
            )
            for each in leaders
        }
        self.reports, self.directions, self.starts = [], [], {}
        self.broadcasts, self.restarts = {each: [] for each in devices}, []
        for each in self.ends.values():
            each.on_report = lambda *news: self.reports.append(news)
        for each in set(devices) - set(leaders):
            self.ends[each] = Follower(
                driver(),
                lambda *news, each=each: self.note(each, *news),
                lambda *news: self.directions.append(news),
            )
            self.ends[each].on_broadcast = lambda *news, each=each: self.broadcasts[each].append(
                news
            )
            self.ends[each].on_restart = self.restarts.append

    def note(self, follower, packet, stamp):
        self.heard.append((follower, packet, stamp - HOUR, self.water.now))

    def run(self, until, wire=lambda data: data):
        for step in range(round(self.water.now / STEP) + 1, round(until / STEP) + 1):
            self.water.advance(now := step * STEP)
            for address, end in self.ends.items():
                device = self.devices[address]
                if now < self.starts.get(address, 0.0):
                    continue
                if address in self.leaders and step % 20 == 0 and self.fixes:
                    x, y, end.position_history.depth = device.place(now)
                    end.position_history.add(
                        Position(now, *self.datum.to_globe(x, y), self.sigma), now, 0.0
                    )
                said, clock = wire(bytes(device.output)), now + HOUR * (address not in self.leaders)
                device.output.clear()
                device.write(end.step(said, clock))
        return self

    def count(self, follower, since=0.0):
        return sum(each == follower and now > since for each, _, _, now in self.heard)

    def worst_errors(self):
        """The largest errors of the range and of the leader's position, in metres.

        Both are compared with the truth at the packet's stamp, so a wrong stamp shows in them.
        """
        errors = []
        for follower, packet, stamp, _ in self.heard:
            there, here = (self.devices[each].place(stamp) for each in (packet.leader, follower))
            told = (*self.datum.to_map(packet.latitude, packet.longitude), packet.depth)
            errors.append(
                (1500.0 * packet.travel_time - math.dist(there, here), math.dist(told, there))
            )
        return np.abs(errors).max(axis=0)


def network(name, addresses=(1, 7), followers=(7,), conditions=None, places=PLACES, **options):
    water = Water(conditions, options.get("seed", 0))
    return Network(
        name,
        {each: MODEMS[name][1](water, each, places[each]) for each in addresses},
        followers,
        **options,
    )
