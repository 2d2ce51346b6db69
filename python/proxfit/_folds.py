"""Splits the rows for cross-validation, alike on any number of ranks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator, check_cv

from ._data import Integers, Labels, Rows

Splitter: TypeAlias = int | BaseCrossValidator | Iterable[tuple[ArrayLike, ArrayLike]] | None
Split: TypeAlias = tuple[Integers, Integers]  # this rank's rows to train on, and to test on

_DEFAULT_FOLDS = 5


def splits(cv: Splitter, rows: Rows, labels: Labels, classifier: bool) -> list[Split]:
    """On several ranks, rank 0 splits all rows, which count in the order of the ranks. It has only their labels."""
    ranks = rows.ranks
    parts = ranks.gather("labels", labels)
    first, y = sum(map(len, parts[: ranks.rank])), np.concatenate([part for part in parts if len(part)])
    X = rows.X if ranks.size == 1 else np.empty((len(y), 0))
    if cv is None and classifier:  # the default has as many folds as the largest class can fill
        cv = int(np.clip(np.unique(y, return_counts=True)[1].max(), 2, _DEFAULT_FOLDS))
    whole = iter(check_cv(cv, y, classifier=classifier).split(X, y) if ranks.rank == 0 else ())
    own = []
    while split := ranks.gather("split", _checked(next(whole, None), len(y)))[0]:
        train, test = (part[(part >= first) & (part < first + len(labels))] - first for part in split)
        own.append((train, test))
    if not own:
        raise ValueError("cv gives no splits")
    return own


def _checked(split: tuple[ArrayLike, ArrayLike] | None, count: int) -> Split | None:
    if split is None:
        return None
    try:
        train, test = (np.arange(count)[np.asarray(part)] for part in split)
    except IndexError as error:
        raise ValueError(f"cv gives a split that is not two lists of the {count} rows: {error}") from None
    if not len(train) or not len(test):
        raise ValueError("cv gives a split without rows to train on or to test on")
    return train, test


def folds(rows: Rows, all_splits: list[Split]) -> Iterator[tuple[Rows, Integers]]:
    """Yields each split's training data and test rows. The others get no weight, so the matrix is not copied."""
    for train, test in all_splits:
        yield replace(rows, weights=rows.weights_or_ones() * np.bincount(train, minlength=len(rows.y))), test
