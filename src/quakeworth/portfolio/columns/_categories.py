"""Columns with few distinct values, so that each value is worked on once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quakeworth.core._compile import kernel

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
_T = TypeVar("_T")
_R = TypeVar("_R")
_LARGEST_KEY, _MOST_TABULATED = 2**62, 2**17


@dataclass(frozen=True)
class CategoryColumn(Generic[_T]):
    """A column with few distinct values: row i holds `values[codes[i]]`."""

    codes: Indices
    values: Sequence[_T]

    def map(self, function: Callable[[_T], _R]) -> "CategoryColumn[_R]":
        return CategoryColumn(self.codes, list(map(function, self.values)))

    def array(self, function: Callable[[_T], object], dtype: type) -> NDArray[Any]:
        return np.array(list(map(function, self.values)), dtype=dtype).take(self.codes, 0)

    def where(self, test: Callable[[_T], object]) -> Mask:
        return np.array(list(map(bool, map(test, self.values))), bool)[self.codes]

    def take(self, rows: Indices) -> "CategoryColumn[_T]":
        return CategoryColumn(self.codes[rows], self.values)

    def order(self) -> Indices:
        """The rows by their codes, and else as they are."""
        # NumPy sorts short integers by radix, several times as fast.
        return np.argsort(self.codes.astype(np.uint16) if len(self.values) <= 2**16 else self.codes, kind="stable")

    def groups(self) -> Iterator[tuple[_T, Indices]]:
        """Each value that occurs, with its rows."""
        order = self.order()
        ends = np.cumsum(np.bincount(self.codes, minlength=len(self.values)))
        for value, rows in zip(self.values, np.split(order, ends[:-1]), strict=False):
            if rows.size:
                yield value, rows

    def categorical(self) -> "pd.Categorical[str]":
        distinct, index = np.unique(np.array(list(map(str, self.values)) or [""], dtype=object), return_inverse=True)
        return pd.Categorical.from_codes(index[self.codes], pd.Index(distinct, dtype=str))


def categorized(values: NDArray[Any]) -> CategoryColumn[Any]:
    """NaN becomes None."""
    codes, distinct = pd.factorize(values)
    return CategoryColumn(np.where(codes < 0, len(distinct), codes).astype(np.int64), [*distinct.tolist(), None])


def combinations(*columns: CategoryColumn[Any]) -> CategoryColumn[tuple[Any, ...]]:
    """The distinct combinations of values that occur in the rows."""
    key, size = np.zeros(columns[0].codes.size, np.int64), 1
    for column in columns:
        # Equal values may stand under several codes.
        first: dict[object, int] = {}
        merged = np.array([first.setdefault(value, len(first)) for value in column.values], np.int64)
        if len(first) > 1:
            if size * len(first) > _LARGEST_KEY:
                key, size = pd.factorize(key)[0].astype(np.int64), key.size
            key, size = key * len(first) + merged[column.codes], size * len(first)
    if size > _MOST_TABULATED:
        key, size = pd.factorize(key)[0].astype(np.int64, copy=False), key.size
    examples = _renumber(key, size)
    picked = [[column.values[code] for code in column.codes[examples].tolist()] for column in columns]
    return CategoryColumn(key, list(zip(*picked, strict=True)))


@kernel
def _renumber(keys: Indices, size: int) -> Indices:
    """Replace keys below `size` by their order of first appearance, and give a row of each."""
    numbers, examples, count = np.full(size, -1), np.empty(min(size, keys.size), np.int64), 0
    for row, key in enumerate(keys):
        if numbers[key] < 0:
            numbers[key] = count
            count += 1
        keys[row] = numbers[key]
        examples[keys[row]] = row
    return examples[:count]
