"""Checks the labels, weights and offsets that go with the rows of X."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import check_array, column_or_1d

from . import _matrix
from ._library import Json, Request
from ._ranks import Ranks
from ._sklearn import Matrix

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Labels: TypeAlias = NDArray[np.generic]


@dataclass(frozen=True)
class Rows:
    """This rank's part of the data."""

    ranks: Ranks
    X: Matrix
    y: Floats
    weights: Floats | None = None
    offsets: Floats | None = None
    events: Floats | None = None
    class_names: list[str] | None = None  # if set, y has indices into it

    def weights_or_ones(self) -> Floats:
        return np.ones(len(self.y)) if self.weights is None else self.weights

    def class_weights(self, weighted: bool = True) -> Floats:
        """Returns the weight of each class over all ranks, or else the number of its rows."""
        count, weights = len(self.class_names or []), self.weights if weighted else None
        if count == 2 and weights is None:  # without an array of integers, whose pages cost more than the counting
            second = self.y.sum()
            return self.ranks.sum("class weights", [len(self.y) - second, second])
        return self.ranks.sum("class weights", np.bincount(self.y.astype(np.int64), weights, count))

    def weighed(self, factors: Floats) -> "Rows":
        """Multiplies each row's weight by its class's factor."""
        if (factors == 1).all():
            return self
        return replace(self, weights=self.weights_or_ones() * factors[self.y.astype(np.int64)])

    def request(self) -> tuple[dict[str, Json], Request]:
        """Returns the library's arguments and its arrays."""
        shape, arrays = _matrix.request(self.X)
        sides = {name: getattr(self, name) for name in ("y", "weights", "offsets", "events")}
        return {"Matrix": shape, "ClassNames": self.class_names}, {**arrays, **sides}


def _check_length(name: str, values: NDArray[np.generic], X: Matrix) -> None:
    if len(values) != X.shape[0]:
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: X has {X.shape[0]}, and {name} {len(values)}"
        )


def _given(y: ArrayLike | None) -> ArrayLike:
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None")
    return y


def numbers(name: str, values: ArrayLike | None, X: Matrix) -> Floats:
    """Returns finite numbers in one or two dimensions, with an entry or a row for each row of X."""
    array = values
    if not (type(array) is np.ndarray and array.dtype == np.float64 and array.ndim == 1 and np.isfinite(array).all()):
        array = check_array(_given(values), dtype=np.float64, ensure_2d=False, ensure_min_samples=0, input_name=name)
    assert isinstance(array, np.ndarray)
    if array.ndim == 0:
        raise ValueError(f"{name} must have an entry for each row")
    _check_length(name, array, X)
    return np.require(array, np.float64, ["F_CONTIGUOUS", "ALIGNED"])


def target(y: ArrayLike | None, X: Matrix) -> Floats:
    """Returns a number for each row."""
    array = numbers("y", y, X)
    return array if array.ndim == 1 else np.asarray(column_or_1d(array, warn=True))


def by_row(name: str, values: ArrayLike | None, X: Matrix) -> Floats | None:
    """Returns a number for each row, or None for None. One number stands for all rows."""
    if values is None:
        return None
    array = numbers(name, np.full(X.shape[0], values) if np.isscalar(values) else values, X)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension")
    return array


def sample_weights(values: ArrayLike | None, X: Matrix, ranks: Ranks) -> Floats | None:
    weights = by_row("sample_weight", values, X)
    if weights is not None and (weights < 0).any():
        raise ValueError("sample_weight must not be negative")
    own = (X.shape[0], weights is not None, weights is not None and weights.any())
    holders = [(given, positive) for rows, given, positive in ranks.gather("weights", own) if rows]
    if not any(given for given, _ in holders):
        return None
    if not all(given for given, _ in holders):
        raise ValueError("some ranks have sample_weight, and others not")
    if not any(positive for _, positive in holders):
        raise ValueError("every sample_weight is zero")
    return np.zeros(0) if weights is None else weights


def classified(X: Matrix, y: ArrayLike | None, sample_weight: ArrayLike | None, ranks: Ranks) -> tuple[Labels, Rows]:
    """Returns the labels that any rank has, ascending, and the rows with their places among those."""
    labels = y if type(y) is np.ndarray and y.ndim == 1 else column_or_1d(_given(y), warn=True)
    _check_length("y", labels, X)
    own = _distinct(labels)
    parts = [part for part in ranks.gather("classes", own) if len(part)]
    if len({part.dtype.kind in "OUS" for part in parts}) > 1:
        raise ValueError("some ranks' labels are text, and others' numbers")
    found = own if ranks.size == 1 else np.unique(np.concatenate(parts))
    if len(found) < 2:
        raise ValueError(f"a classifier needs at least 2 classes, but the data contains only one class: {found[0]}")
    labels = labels if len(labels) else found[:0]
    places = (labels == found[1] if len(found) == 2 else np.searchsorted(found, labels)).astype(np.float64)
    return found, Rows(ranks, X, places, sample_weights(sample_weight, X, ranks), class_names=list(map(str, found)))


def _distinct(labels: Labels) -> Labels:
    """Returns the classes, ascending. Two of them need no sorting, which would take a tenth of a quick fit."""
    if labels.dtype.kind == "O" and not all(isinstance(label, str) for label in set(labels)):
        raise ValueError("Unknown label type: y has objects that are not text, such as a missing value")
    first = labels[:1]
    others = labels != first
    second = labels[others.argmax()][None] if labels.dtype.kind in "biuf" and others.any() else None
    few = second is not None and np.array_equal(labels == second, others)
    found = np.unique(np.concatenate([first, second]) if few else labels)
    if found.dtype.kind in "fc":
        if not np.isfinite(found).all():
            raise ValueError("Input y contains NaN or infinity.")
        if found.dtype.kind == "c" or (found != np.round(found)).any():
            raise ValueError("Unknown label type: continuous. A classifier needs whole numbers or text for labels.")
    return np.asarray(found)
