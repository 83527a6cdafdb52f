"""A bank of weighted Gaussians that is changed in place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from robust_cn.filters.algebra import Array

Field = tuple[str, type, tuple[int, ...]]  # a name, a type and a shape
Self = TypeVar("Self", bound="Bank")
SPARE_ROWS = 24  # that are allocated beyond the need when the bank grows


def record_type(
    size: int, averaged: Sequence[Field], others: Sequence[Field], **shared: Any
) -> np.dtype[Any]:
    """A Gaussian's weight and mean, and further fields. A merge averages those in `averaged`.

    `shared` goes into the type's metadata.
    """
    fields = [("weight", float, ()), ("mean", float, (size,)), *averaged, *others]
    count = size + sum(int(np.prod(shape)) for _, _, shape in averaged)
    return np.dtype(fields, align=True, metadata=shared | {"averaged": count})


class Bank:
    """Each Gaussian has a covariance and a record. Each field of the records is an attribute.

    The attributes are views with one row for each Gaussian, and are written to in place. They are
    valid until the number of Gaussians changes.
    """

    weight: Array
    mean: Array

    def __init__(self, kind: np.dtype[Any], table: Array, covariances: Array) -> None:
        """`table` holds the records as rows of numbers, which NumPy copies fastest."""
        self.kind, self._table, self._covariances = kind, table, covariances
        self._resize(len(table))

    @classmethod
    def zeros(cls: type[Self], kind: np.dtype[Any], count: int) -> Self:
        (size,) = kind["mean"].shape
        return cls(kind, np.zeros((count, kind.itemsize // 8)), np.zeros((count, size, size)))

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the attributes would no longer be views."""
        return type(self), (self.kind, self._table[: self.size], self.covariance)

    @property
    def variance(self) -> Array:
        """The diagonals of the covariances, as a view that can be written to."""
        return self.covariance.reshape(self.size, -1)[:, :: self.covariance.shape[1] + 1]

    @property
    def averaged(self) -> Array:
        """The mean, and then the further numbers that a merge averages."""
        assert self.kind.metadata
        return self._table[: self.size, 1 : 1 + self.kind.metadata["averaged"]]

    def take(self: Self, index: Array | Sequence[int]) -> Self:
        """A new bank with copies of these Gaussians."""
        rows = self._table[: self.size].take(index, 0)
        return type(self)(self.kind, rows, self.covariance.take(index, 0))

    def copy(self: Self, states: int | None = None) -> Self:
        """With the covariances of all the states, or of the first so many."""
        covariance = self.covariance[:, :states, :states]
        return type(self)(self.kind, self._table[: self.size].copy(), covariance.copy())

    def widened(self: Self, kind: np.dtype[Any]) -> Self:
        """A new bank with more states or longer fields, all of them 0."""
        wider = self.zeros(kind, self.size)
        for name in (*(kind.names or ()), "covariance"):
            old = getattr(self, name)
            getattr(wider, name)[tuple(map(slice, old.shape))] = old
        return wider

    def extend(self, others: Sequence[Bank], spare: int = SPARE_ROWS) -> None:
        first = self.size
        size = first + sum(each.size for each in others)
        if size > len(self._table):
            table, covariance = self._table[:first], self.covariance
            self._table = np.empty((size + spare, table.shape[1]))
            self._covariances = np.empty((size + spare, *covariance.shape[1:]))
            self._table[:first], self._covariances[:first] = table, covariance
        for each in others:
            end = first + each.size
            self._table[first:end] = each._table[: each.size]
            self._covariances[first:end], first = each.covariance, end
        self._resize(size)

    def keep(self, kept: Array, first: int) -> None:
        """Drop the Gaussians outside this mask, and put the one at `first` first.

        The others keep no order, so that few have to move.
        """
        table, covariances = self._table, self._covariances
        if first:
            kept[first], kept[0] = kept[0], True
            for array in table, covariances:
                spare = array[0].copy()
                array[0], array[first] = array[first], spare
        size = int(np.count_nonzero(kept))
        if size < self.size:
            holes, movers = (~kept[:size]).nonzero()[0], size + kept[size:].nonzero()[0]
            for hole, mover in zip(holes.tolist(), movers.tolist(), strict=True):
                table[hole], covariances[hole] = table[mover], covariances[mover]
            self._resize(size)

    def _resize(self, size: int) -> None:
        self.size, self.covariance = size, self._covariances[:size]
        records = self._table[:size].view(self.kind)[:, 0]
        self.__dict__.update({name: records[name] for name in self.kind.names or ()})
