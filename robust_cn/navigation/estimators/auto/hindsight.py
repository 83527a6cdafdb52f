"""The line of Gaussians that led to the best one, for the smoother."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.estimators.auto.bank import Bank
from robust_cn.navigation.estimators.interface import Ancestor
from robust_cn.navigation.models.posterior import restate
from robust_cn.navigation.models.prediction import Prediction


def thin(banks: Sequence[Bank]) -> list[Bank]:
    """Each keeps its best Gaussian, and those that still have descendants."""
    thinned = [banks[-1]]
    for bank in banks[-2::-1]:
        wanted = np.unique(np.append(thinned[-1].gaussians.parent.clip(0), 0))
        if len(wanted) < len(bank.gaussians.weight):
            bank = bank._replace(gaussians=bank.gaussians.take(_find(bank, wanted)), indices=wanted)
        thinned.append(bank)
    return thinned[::-1]


def lineage(banks: Sequence[Bank]) -> list[Ancestor]:
    """Each is restated with the faults that were found in the end."""
    line: list[Ancestor] = []
    index, final = 0, np.empty(0)
    for bank in reversed(banks):
        one, faults = bank.gaussians.take(_find(bank, np.array([index]))), bank.plan.faults
        prior = faults.prior(one.faults[0])
        if not line or line[-1].fresh:
            final = prior
        mean, covariance = restate(one.mean[0], one.covariance[0], prior, final[: len(prior)])
        walks = bank.walks(one.mode[0])
        prediction = Prediction(
            bank.plan.layout, mean, covariance, walks, False, bank.age, bank.slots
        )
        line.append(Ancestor(prediction, bool(one.shocked[0]), bool(one.parent[0] < 0)))
        index = max(int(one.parent[0]), 0)
    return line[::-1]


def _find(bank: Bank, index: Array) -> Array:
    return index if bank.indices is None else np.searchsorted(bank.indices, index)
