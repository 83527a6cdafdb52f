"""The steps of `auto`: begin, predict, take a range or a fix, and say where the vehicle is."""

from __future__ import annotations

import math

import numpy as np

from robust_cn.filters.algebra import outer
from robust_cn.navigation.estimators.auto import (
    bearings,
    events,
    fixing,
    hindsight,
    modes,
    publishing,
    seeding,
    starting,
)
from robust_cn.navigation.estimators.auto.bank import Bank, Channel, Plan
from robust_cn.navigation.estimators.auto.channels import grow, tune_in
from robust_cn.navigation.estimators.auto.gaussians import Gaussians, join, merge_alike, prune
from robust_cn.navigation.estimators.auto.ranging import Ranging, Weighing
from robust_cn.navigation.models.layout import CURRENT, HEAD, HEADING, SCALE, SURGE, Layout
from robust_cn.navigation.models.motion import propagate
from robust_cn.navigation.odometry.increment import NO_MOTION, Increment
from robust_cn.navigation.odometry.integration import OdometryOptions
from robust_cn.navigation.readings import Fix, Observation, Start, circular

SPIKE_GATE = 9.0
JUMP_RATE = 1e-6  # per second
TURN_ONSET = 1e-5  # the odds, at each false range of a run, that the heading has changed unseen
SEARCH_ABOVE = 2e-4  # the probability of being lost at which any range sows seeds
MOST_UNPROVEN = 1e-3
PROOF = 0.85  # the share of `unproven` that each range leaves
OUTSIDER = 1e-3  # a family lighter than this must gain steadily, and not by a run of luck:
OUTSIDER_DECAY = 0.85  # it keeps only this share at each range that the others explain
DIVED = 20.0  # s without a fix
MIX_EVERY = 60.0  # s
EARLY = 20  # ranges, each of which brings second thoughts on the faults
REVIEW_EVERY = 5  # ranges between later ones
SIZE_MEMORY = 600.0  # s


class Auto:
    posterior = staticmethod(publishing.posterior)
    prediction = staticmethod(publishing.prediction)
    memory = staticmethod(starting.remember)
    thin = staticmethod(hindsight.thin)
    lineage = staticmethod(hindsight.lineage)

    def __init__(self, layout: Layout, range_sigma: float) -> None:
        profiles = modes.PROFILES
        self.steady_errors = SCALE in layout
        self.odometry_options = OdometryOptions(
            SPIKE_GATE, learns_noise=True, coasts=SURGE in layout
        )
        self.uses_bearings = self.steady_errors
        if not self.steady_errors:  # with no states for them, they count as noise
            profiles = [
                each
                | {"position_walk": each["position_walk"] + 5 * (each["scale"] + each["current"])}
                for each in profiles
            ]
        self.plan, self.range_sigma = Plan(layout, profiles, []), range_sigma

    def begin(self, start: Start) -> Bank:
        return starting.begin(self.plan, start, self.range_sigma)

    def find(self, observation: Observation) -> Bank:
        """A start at the leader that is all but certainly wrong, so that the range sows seeds."""
        reach = observation.measured + starting.JUMP_REACH
        bank = self.begin(Start(observation.time, observation.position, circular(reach)))
        nowhere = bank.gaussians.take([0])
        nowhere.covariance[:, :2, :2] *= 1e12
        bank = bank._replace(
            gaussians=nowhere._replace(false_rate=np.zeros(1)), lost=1.0, started=False
        )
        bank, _, _ = self.fuse_range(bank, observation)
        bank.gaussians.false_rate[:] = nowhere.false_rate
        return bank

    def predict(self, bank: Bank, increment: Increment) -> Bank:
        count = len(bank.gaussians.weight)
        gaussians = bank.gaussians._replace(parent=np.arange(count), shocked=np.zeros(count, bool))
        if increment == NO_MOTION:
            return bank._replace(gaussians=gaussians)
        layout, coasting = bank.plan.layout, increment.coasted != 0.0
        speed = abs(increment.displacement) / increment.time if increment.time > 0.0 else bank.speed
        if coasting != bank.coasting and SURGE in layout:
            gaussians = prune(events.outage(gaussians, bank.plan, speed if coasting else None))
        unfixed, covariance = bank.unfixed + increment.time, gaussians.covariance
        if DIVED < unfixed < math.inf:  # what was learnt as a current may have been the wind
            covariance, unfixed = (
                covariance + outer(gaussians.mean * layout.only(CURRENT)),
                math.inf,
            )
        mean, covariance = propagate(
            layout, increment, bank.walks(gaussians.mode), gaussians.mean, covariance
        )
        held = bank.held
        if held is not None:
            before, after = (each[:, 0] + 1j * each[:, 1] for each in (gaussians.mean, mean))
            held += (after - before)[abs(before - held).argmin()]
        gaussians = gaussians._replace(mean=mean, covariance=covariance)
        if increment.steps and self.steady_errors:
            gaussians = prune(join(gaussians, events.steps(gaussians, bank.plan, increment)))
        unmixed = bank.unmixed + increment.time
        if unmixed >= MIX_EVERY:
            returning = events.other_modes(gaussians, bank.plan, unmixed)
            gaussians, unmixed = merge_alike(join(gaussians, returning)), 0.0
        return bank._replace(
            gaussians=gaussians,
            lost=min(
                bank.lost + JUMP_RATE * (increment.time + increment.added_variance / 10.0), 1.0
            ),
            age=bank.age + increment.time,
            unmixed=unmixed,
            unaided=bank.unaided + increment.displacement,
            speed=speed,
            coasting=coasting,
            unfixed=unfixed,
            held=held,
        )

    def fuse_range(self, bank: Bank, observation: Observation) -> tuple[Bank, float, float]:
        if not bank.size:
            bank = _sized(bank, observation.measured)
        bank, channel, observation = tune_in(bank, observation)
        best, held = bank.gaussians, publishing.followed(bank) if bank.started else None
        ranging = Ranging(bank, observation, channel)
        if bank.bent:
            best = ranging.straighten(best)
            bank = bank._replace(gaussians=best)
        weighing = ranging.weigh(best)
        believed, total = float(weighing.believed.sum()), weighing.total
        disagreed = channel.disagreed + 1 if believed < 0.5 * total else 0
        searching = bank.lost > SEARCH_ABOVE

        gaussians = weighing.gaussians
        if disagreed or searching or bank.ranges < EARLY:
            for born in self._explanations(bank, ranging, weighing, disagreed):
                born.family[born.family > best.family.max()] += gaussians.family.max()
                gaussians = join(gaussians, born)
                believed, total = believed + born.weight.sum(), total + born.weight.sum()
        if not disagreed:
            gaussians.weight[gaussians.family_weight() < OUTSIDER * total] *= OUTSIDER_DECAY
        grown = len(gaussians.weight) > len(best.weight)
        gaussians = merge_alike(gaussians) if grown else prune(gaussians)

        lost = (
            bank.lost * best.false_rate.item(0) / (10.0 * bank.unit + observation.measured) / total
        )
        size = bank.size * math.exp(max(channel.heard - observation.time, -60.0) / SIZE_MEMORY)
        heard = Channel(channel.slot, observation.time, disagreed)
        bank = bank._replace(
            gaussians=self._review(gaussians, bank),
            lost=min(lost, 1.0),
            channels={**bank.channels, observation.leader: heard},
            size=bank.size if disagreed else max(size, observation.measured),
            ranges=bank.ranges + 1,
            bent=weighing.innovation.bent,
            unproven=max(
                min(bank.lost, MOST_UNPROVEN) if searching else 0.0, PROOF * bank.unproven
            ),
            unaided=bank.unaided if disagreed else 0j,
            held=held,
            misfit=weighing.misfit(bank.misfit),
        )
        return bank, weighing.innovation.residual.item(0), believed / total

    def fuse_bearing(self, bank: Bank, observation: Observation) -> tuple[Bank, float, float]:
        if HEAD not in bank.plan.layout:
            bank = grow(bank, [HEAD], bank.plan.under_way)
        bank, channel, observation = tune_in(bank, observation)
        gaussians, innovation, weight = bearings.weigh(bank, observation, channel)
        grown = len(gaussians.weight) > len(bank.gaussians.weight)
        bank = bank._replace(
            gaussians=merge_alike(gaussians) if grown else prune(gaussians),
            channels={**bank.channels, observation.leader: channel},
            bearings=bank.bearings + 1,
        )
        return bank, innovation, weight

    def fuse_fix(self, bank: Bank, fix: Fix) -> Bank:
        count = len(bank.gaussians.weight)
        bank = fixing.weigh(bank, fix)
        grown = len(bank.gaussians.weight) > count
        gaussians = merge_alike(bank.gaussians) if grown else prune(bank.gaussians)
        return bank._replace(
            gaussians=self._review(gaussians, bank), ranges=bank.ranges + 1, held=None
        )

    def position(self, bank: Bank) -> complex:
        return complex(*bank.gaussians.mean[0, :2].tolist())

    def _explanations(
        self, bank: Bank, ranging: Ranging, weighing: Weighing, disagreed: int
    ) -> list[Gaussians]:
        """New accounts in which a range is true after all, with the range in them."""
        best, made = bank.gaussians, []
        if self.steady_errors:
            for source, surprise in weighing.surprises(best).items():
                made.append(bank.plan.faults.second_thoughts(best, source, surprise))
            if disagreed > 1:
                made.append(events.other_headings(best, TURN_ONSET, bank.unaided))
            if disagreed > 2:
                made.append(events.onsets(bank, ranging.channel))
        explanations = []
        for born in filter(None, made):
            born, likelihood = ranging.believe(born)
            explanations.append(born._replace(weight=born.weight * likelihood))
        if bank.lost > SEARCH_ABOVE or disagreed > 1:
            points, planes, densities = seeding.circle(bank, ranging.observation)
            lost = bank.lost + (bank.unproven if disagreed else 0.0)
            weights = lost * (1.0 - best.false_rate[0]) * densities
            others = weighing.believed[best.family != best.family[0]].sum()
            if weights.sum() > 0.1 * others:  # unless earlier seeds explain the range already
                explanations.append(ranging.believe(seeding.sow(bank, points, planes, weights))[0])
        return explanations

    def _review(self, gaussians: Gaussians, bank: Bank) -> Gaussians:
        """Now and then, one of the likeliest accounts has second thoughts on its faults."""
        if not self.steady_errors:  # as in the paper, δ keeps only its variance
            gaussians.mean[:, HEADING] = 0.0
            return gaussians
        if bank.ranges % REVIEW_EVERY and bank.ranges > EARLY:
            return gaussians
        likely = int((gaussians.weight[:3] > 0.1 * gaussians.weight[0]).sum())
        return prune(bank.plan.faults.reconsider(gaussians, bank.ranges % likely))


def _sized(bank: Bank, distance: float) -> Bank:
    """The first range tells the size of the work, and so how noisy ranges are likely to be."""
    bank = bank._replace(size=distance)
    noise = bank.gaussians.noise * (max(bank.unit, 0.2) ** 2, 1.0)
    return bank._replace(gaussians=bank.gaussians._replace(noise=noise))
