"""`auto` as the timeline sees it: initialisation, prediction, and the measurement updates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation import continuity
from robust_cn.navigation.estimators.auto import (
    bearings,
    channels,
    collapse,
    fixes,
    initialisation,
    input_faults,
    lineage,
    modes,
    reinitialisation,
    time_update,
)
from robust_cn.navigation.estimators.auto.belief import Channel, MixtureBelief, ModelSet
from robust_cn.navigation.estimators.auto.mixture import GaussianMixture, concatenate
from robust_cn.navigation.estimators.auto.noise import OUTLIER_RATE, RANGES, VARIANCE
from robust_cn.navigation.estimators.auto.ranges import RangeUpdate, RangeUpdater
from robust_cn.navigation.estimators.auto.reduction import merge, prune
from robust_cn.navigation.models.fault_records import LASTING, FaultRecords, Process, among
from robust_cn.navigation.models.inputs import Input
from robust_cn.navigation.models.layout import (
    FAULT,
    FIX_BIAS,
    FIX_ERROR,
    HEAD,
    HEADING,
    OFFSET,
    VEHICLE,
    Layout,
)
from robust_cn.navigation.odometry.integration import OdometryOptions
from robust_cn.navigation.readings import Fix, Observation, Start, circular

SPIKE_GATE = 9.0  # the squared number of standard deviations from which a reading is a spike
UNMODELLED_WALK = 5.0  # m/√s for each unit of scale error or m/s of current that has no state
UNKNOWN_POSITION_FACTOR = 1e12  # on the variance of a start that is only a placeholder
UNSEEN_TURN_ODDS = 1e-5  # that the heading has changed unseen, at each outlier of a run
SEARCH_THRESHOLD = 2e-4  # the probability of being lost from which every range re-initialises
MAX_UNCONFIRMED, UNCONFIRMED_DECAY = 1e-3, 0.85  # see `Search`; the decay is for each range
MIN_SEARCH_SHARE = 0.1  # of the weight with which other clusters already explain the range
LOST_RANGE_SCALE = 10.0  # m, added to a range for its density if the vehicle is lost
# A cluster lighter than this keeps only LIGHT_CLUSTER_DECAY of its weight at each range that the
# others explain. So it must gain steadily, and cannot rise by a run of luck.
LIGHT_CLUSTER, LIGHT_CLUSTER_DECAY = 1e-3, 0.85
EARLY_MEASUREMENTS = 20  # each of which is followed by a review of the steady faults
REVIEW_INTERVAL = 3  # measurements between later reviews
REVIEWED_COMPONENTS, MIN_REVIEWED_SHARE = 7, 0.05  # the leading ones, which take turns
# Ranges to one leader that come faster share errors that no model has. In the weights, each then
# counts as a part of a range, by a power of its likelihood.
INDEPENDENT_INTERVAL, MIN_LIKELIHOOD_POWER = 2.0, 0.1  # s
SIZE_MEMORY = 600.0  # s over which the longest range is forgotten
MAX_SIZE_STEP = 60.0  # s of that forgetting at one range
MIN_FIRST_NOISE_SCALE = 0.2  # of the first guess of the range noise, in a small tank
STEADY = among(Process.CONSTANT, Process.DRIFTING)


class Auto:
    predict = staticmethod(time_update.predict)
    posterior = staticmethod(collapse.posterior)
    prediction = staticmethod(collapse.prediction)
    memory = staticmethod(initialisation.remember)
    lineage = staticmethod(lineage.lineage)

    def __init__(self, layout: Layout, range_sigma: float) -> None:
        self.learns_errors = self.uses_bearings = FAULT in layout
        self.odometry_options = OdometryOptions(SPIKE_GATE, learns_noise=True, auto=FAULT in layout)
        profiles = [dict(each) for each in modes.PROFILES]
        for each in [] if self.learns_errors else profiles:  # errors without states count as noise
            each["position_walk"] += UNMODELLED_WALK * (each["scale"] + each["current"])
        self.smooths_in_batch = self.learns_errors  # and not by a pass over its own covariances
        self.models, self.range_sigma = ModelSet(layout, profiles, []), range_sigma

    def begin(self, start: Start) -> MixtureBelief:
        return initialisation.begin(self.models, start, self.range_sigma)

    def find(self, observation: Observation) -> MixtureBelief:
        """A start at the leader that is certainly wrong, so that the range re-initialises it."""
        reach = observation.measured + initialisation.WRONG_START_REACH
        belief = self.begin(Start(observation.time, observation.position, circular(reach)))
        nowhere = belief.mixture.take([0])
        nowhere.covariance[:, :2, :2] *= UNKNOWN_POSITION_FACTOR
        rate = nowhere.noise.white[0, RANGES, OUTLIER_RATE]
        nowhere.noise.white[:, RANGES, OUTLIER_RATE] = 0.0
        search = belief.search._replace(lost=1.0, started=False)
        belief, _, _ = self.fuse_range(belief._replace(mixture=nowhere, search=search), observation)
        belief.mixture.noise.white[:, RANGES, OUTLIER_RATE] = rate
        return belief

    def fuse_range(
        self, belief: MixtureBelief, observation: Observation
    ) -> tuple[MixtureBelief, float, float]:
        if not belief.progress.size:
            belief = _with_size(belief, observation.measured)
        belief, channel, observation = channels.select(belief, observation)
        published = collapse.followed(belief) if belief.search.started else None
        if self.learns_errors:
            belief = _with_jumps(belief, channel, observation)
        updater = RangeUpdater(belief, observation, channel.slot)
        if belief.curved:
            belief = belief._replace(mixture=updater.split_along_circle(belief.mixture))
        prior, progress, search = belief.mixture, belief.progress, belief.search
        update = updater.update(prior)
        total = update.total
        accepted = update.accepted @ LASTING[prior.fault_records.process]
        outliers = channel.outliers + 1 if accepted < 0.5 * total else 0
        pause = observation.time - channel.heard

        born = self._explanations(belief, updater, update, outliers, pause)
        explained = sum(float(each.weight.sum()) for each in born)
        mixture, total = concatenate(update.mixture, *born), total + explained
        if pause < INDEPENDENT_INTERVAL and mixture.size == prior.size:
            power = max(pause / INDEPENDENT_INTERVAL, MIN_LIKELIHOOD_POWER)
            mixture.weight[:] = (
                prior.weight * (mixture.weight / prior.weight / total) ** power * total
            )
        if not outliers:
            light = (mixture.cluster_weight() < LIGHT_CLUSTER * total) & (
                mixture.fault_records.input == 0
            )
            mixture.weight[light] *= LIGHT_CLUSTER_DECAY
        mixture = merge(mixture) if mixture.size > prior.size else prune(mixture)

        lost = search.lost * prior.noise.white.item(0, RANGES, OUTLIER_RATE) / total
        lost /= LOST_RANGE_SCALE * belief.length_scale + observation.measured
        unconfirmed = min(search.lost, MAX_UNCONFIRMED) if search.lost > SEARCH_THRESHOLD else 0.0
        unconfirmed = max(unconfirmed, UNCONFIRMED_DECAY * search.unconfirmed)
        size = progress.size * math.exp(-min(pause, MAX_SIZE_STEP) / SIZE_MEMORY)
        size = progress.size if outliers else max(size, observation.measured)
        heard = Channel(channel.slot, observation.time, outliers, observation.leader_jumps)
        belief = belief._replace(
            mixture=self._review(mixture, belief),
            search=search._replace(lost=min(lost, 1.0), unconfirmed=unconfirmed),
            channels={**belief.channels, observation.leader: heard},
            progress=progress._replace(size=size, ranges=progress.ranges + 1, ranged=progress.age),
            odometer=belief.odometer._replace(
                unaided=belief.odometer.unaided if outliers else 0j,
                depth_jumps=observation.depth_jumps,
            ),
            curved=update.innovation.curved,
            mean_nis=update.mean_nis(belief.mean_nis),
            published=published,
        )
        return belief, update.innovation.residual.item(0), _weight(update, born, total)

    def fuse_bearing(
        self, belief: MixtureBelief, observation: Observation
    ) -> tuple[MixtureBelief, float, float]:
        if HEAD not in belief.models.layout:
            belief = channels.grow(belief, [HEAD], belief.models.under_way)
        belief, channel, observation = channels.select(belief, observation)
        mixture, innovation, weight = bearings.update(belief, observation, channel.slot)
        belief = belief._replace(
            mixture=merge(mixture) if mixture.size > belief.mixture.size else prune(mixture),
            channels={**belief.channels, observation.leader: channel},
            progress=belief.progress._replace(bearings=belief.progress.bearings + 1),
        )
        return belief, innovation, weight

    def fuse_fix(self, belief: MixtureBelief, fix: Fix) -> MixtureBelief:
        if FIX_ERROR not in belief.models.layout:
            belief = channels.grow(belief, [FIX_ERROR, FIX_BIAS], belief.models.under_way)
        count = belief.mixture.size
        if self.learns_errors:
            mixture = concatenate(belief.mixture, *input_faults.at_fix(belief))
            belief = belief._replace(mixture=mixture)
        belief = fixes.update(belief, fix)
        mixture = merge(belief.mixture) if belief.mixture.size > count else prune(belief.mixture)
        progress = belief.progress._replace(fixes=belief.progress.fixes + 1)
        return belief._replace(
            mixture=self._review(mixture, belief), progress=progress, published=None
        )

    def thin(self, beliefs: Sequence[MixtureBelief]) -> list[MixtureBelief]:
        *earlier, last = lineage.thin(beliefs)
        return [
            *(map(lineage.drop_correlations, earlier) if self.smooths_in_batch else earlier),
            last,
        ]

    def position(self, belief: MixtureBelief) -> complex:
        return complex(*belief.mixture.mean[0, :2].tolist())

    def _explanations(
        self,
        belief: MixtureBelief,
        updater: RangeUpdater,
        update: RangeUpdate,
        outliers: int,
        pause: float,
    ) -> list[GaussianMixture]:
        """New components in which the range is no outlier, with the range fused into them."""
        prior, search, made = belief.mixture, belief.search, list[GaussianMixture | None]()
        if self.learns_errors and (rejecting := update.outliers(prior)):
            made += [belief.models.faults.neighbours(prior, *each) for each in rejecting.items()]
            residuals = {source: each.residual for source, each in rejecting.items()}
            mask = update.rejected > update.accepted
            made += input_faults.at_outlier(belief, residuals, mask, updater.slot, outliers, pause)
            if outliers > 1:
                unaided = belief.odometer.unaided
                made.append(reinitialisation.other_headings(prior, UNSEEN_TURN_ODDS, unaided))
        explanations = []
        if branches := [each for each in made if each is not None]:
            born, likelihood = updater.accept(concatenate(*branches, provisional=True))
            explanations.append(born._replace(weight=born.weight * likelihood))
        if search.lost > SEARCH_THRESHOLD or outliers > 1:
            points, position_covariances, densities = reinitialisation.circle(
                belief, updater.observation
            )
            lost = search.lost + (search.unconfirmed if outliers else 0.0)
            weights = lost * (1.0 - prior.noise.white[0, RANGES, OUTLIER_RATE]) * densities
            others = (prior.ancestry.cluster != prior.ancestry.cluster[0]) & (
                prior.hypotheses.relocation[:, 0] != prior.hypotheses.relocation[0, 0]
            )
            others |= not search.started and 0 < belief.progress.ranges < EARLY_MEASUREMENTS
            others &= prior.fault_records.input == 0
            if weights.sum() > MIN_SEARCH_SHARE * (update.accepted @ others):
                born = reinitialisation.components(belief, points, position_covariances, weights)
                explanations.append(updater.accept(born)[0])
        return explanations

    def _review(self, mixture: GaussianMixture, belief: MixtureBelief) -> GaussianMixture:
        """Now and then, add the components that differ from a leading one by a steady fault."""
        if not self.learns_errors:  # as in the paper, δ keeps only its variance
            mixture.mean[:, HEADING] = 0.0
            return mixture
        count = belief.progress.ranges + belief.progress.fixes
        if count % REVIEW_INTERVAL and count > EARLY_MEASUREMENTS:
            return mixture
        leading = mixture.weight[:REVIEWED_COMPONENTS] > MIN_REVIEWED_SHARE * mixture.weight[0]
        turn = count // REVIEW_INTERVAL if count > EARLY_MEASUREMENTS else count
        source = 0 if turn % 2 == 0 else turn // 2 % int(leading.sum())
        born = belief.models.faults.neighbours(mixture, source, turn=turn // 2)
        return prune(concatenate(mixture, born)) if born else mixture


def _weight(update: RangeUpdate, born: list[GaussianMixture], total: float) -> float:
    """The probability that the range is an inlier, and that its error, if any, is a steady one."""

    def usable(fault_records: FaultRecords) -> Array:
        return STEADY[fault_records.process] | (fault_records.input != Input.RANGE.value)

    accepted = update.accepted @ usable(update.mixture.fault_records)[: len(update.accepted)]
    accepted += sum(each.weight @ usable(each.fault_records) for each in born)
    return float(accepted / total)


def _with_jumps(belief: MixtureBelief, channel: Channel, observation: Observation) -> MixtureBelief:
    """Branch at the jumps of the depth and of this leader's position since the last range."""
    for kind, slot, totals, before in (
        (Input.DEPTH, VEHICLE, observation.depth_jumps, belief.odometer.depth_jumps),
        (Input.LEADER, channel.slot, observation.leader_jumps, channel.jumps),
    ):
        if before is not None and (jump := totals.since(before)).odds > continuity.MIN_ODDS:
            branches = input_faults.at_jump(belief, kind, slot, jump)
            belief = belief._replace(
                mixture=merge(
                    concatenate(belief.mixture.take(np.arange(belief.mixture.size)), *branches)
                )
            )
    return belief


def _with_size(belief: MixtureBelief, distance: float) -> MixtureBelief:
    """The first range gives the size of the work area, and so the likely size of range errors."""
    belief = belief._replace(progress=belief.progress._replace(size=distance))
    mixture, layout = belief.mixture.take(np.arange(belief.mixture.size)), belief.models.layout
    mixture.noise.white[:, RANGES, VARIANCE] *= max(belief.length_scale, MIN_FIRST_NOISE_SCALE) ** 2
    if OFFSET in layout and not mixture.mean[:, layout[OFFSET]].any():
        mixture.reset(layout[OFFSET], belief.first_prior(mixture)[:, layout[OFFSET]])
    return belief._replace(mixture=mixture)
