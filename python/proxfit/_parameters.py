"""Checks the estimators' parameters, and puts them into the library's terms."""

import math
import os
import re
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._data import Floats, Integers, Labels, Rows
from ._library import Json, Request, flat

ClassWeight: TypeAlias = Mapping[object, float] | str | None
Groups: TypeAlias = int | ArrayLike
RandomState: TypeAlias = int | np.random.RandomState | None

# Rounding may keep a relative gap above the first. One of 1 says nothing, so the library refuses it.
_TIGHTEST, _LOOSEST = 1e-14, 0.5

LONGEST_PATH = 100_000  # as in the library


def number(name: str, value: object, lowest: float = 0, highest: float = math.inf, *, strict: bool = False) -> float:
    """Returns a finite number within a range. With strict, that leaves out its lower end."""
    x = float(value) if isinstance(value, Real) else math.nan
    if not (lowest <= x <= highest and math.isfinite(x)) or strict and x == lowest:
        limits = f"{'(' if strict else '['}{lowest}, {highest}{')' if highest == math.inf else ']'}"
        raise ValueError(f"The {name!r} parameter must be a number in the range {limits}. Got {value!r} instead.")
    return x


def number_list(name: str, values: ArrayLike, highest: float = math.inf, *, strict: bool = False) -> Floats:
    array = np.atleast_1d(np.asarray(values, object))
    if array.ndim != 1 or not array.size:
        raise ValueError(f"The {name!r} parameter must be a list of numbers. Got {values!r} instead.")
    return np.array([number(name, value, 0, highest, strict=strict) for value in array])


def integer(name: str, value: object, lowest: int = 1, highest: float = math.inf) -> int:
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise ValueError(f"The {name!r} parameter must be an int from {lowest} to {highest}. Got {value!r} instead.")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise ValueError(f"The {name!r} parameter must be True or False. Got {value!r} instead.")
    return bool(value)


def choice(name: str, value: object, choices: Collection[str | None]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"The {name!r} parameter must be one of {list(choices)}. Got {value!r} instead.")


def tolerance(tol: object) -> float:
    return min(max(number("tol", tol), _TIGHTEST), _LOOSEST)


def threads(n_jobs: object) -> int:
    """0 is this rank's share of the cores. joblib divides those between its workers by OMP_NUM_THREADS."""
    if n_jobs is None:
        limit = os.environ.get("OMP_NUM_THREADS", "")
        return min(int(limit), os.cpu_count() or 1) if limit.isdecimal() else 0
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"The 'n_jobs' parameter must be None or an int other than 0. Got {n_jobs!r} instead.")
    count = int(n_jobs)
    return count if count > 0 else 0 if count == -1 else max(1, (os.cpu_count() or 1) + 1 + count)


def seed(random_state: RandomState) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    return 1 if random_state is None else integer("random_state", random_state, 0)  # 1 is the command line's


def settings(given: Mapping[str, str | float | bool] | None) -> Json:
    """Spells as_published=True as the library does: "AsPublished": "true"."""
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f"The 'settings' parameter must be a dict. Got {given!r} instead.")
    spelt = {}
    for name, value in (given or {}).items():
        field = "".join(word[:1].upper() + word[1:] for word in re.split("[-_]", name))
        spelt[field] = str(value).lower() if isinstance(value, (bool, np.bool_)) else str(value)
    return spelt


def bounds(given: tuple[ArrayLike, ArrayLike] | None, features: int) -> NDArray[np.generic] | None:
    """Returns a lower and an upper bound for each feature."""
    if given is None:
        return None
    try:
        lower, upper = (np.broadcast_to(np.asarray(side, np.float64), features) for side in given)
    except (ValueError, TypeError):
        raise ValueError(f"bounds must be (lower, upper), each one number or {features} of them") from None
    return flat(np.column_stack([lower, upper]), np.float64)


def groups(given: Groups | None, weights: ArrayLike | None, features: int) -> tuple[dict[str, Json], Request]:
    """Returns the objective's fields and the arrays for some groups, and for a weight on each or on each feature."""
    factors = None if weights is None else np.asarray(weights, np.float64)
    if factors is not None and (factors.ndim != 1 or not factors.size):
        raise ValueError("the penalty's weights must be a list of numbers")
    if given is None or isinstance(given, Integral):
        size = 0 if given is None else min(integer("groups", given), features)
        return {"GroupSize": size}, {"penalty_weights": None if factors is None else flat(factors, np.float64)}
    numbers = _group_numbers(given, features)
    if factors is not None:
        _, first = np.unique(numbers, return_index=True)
        if len(factors) != len(first):
            raise ValueError(f"there are {len(first)} groups, but {len(factors)} weights for them")
        factors = factors[np.argsort(first)]  # the library takes them in the order of the groups' first features
    return {}, {"groups": numbers, "penalty_weights": factors}


def _group_numbers(given: object, features: int) -> Integers:
    """Numbers the groups as they are listed, or else as their labels sort."""
    if not isinstance(given, Collection) or isinstance(given, (str, Mapping)):
        raise ValueError(f"groups must be a size, a label for each feature or lists of features, not {given!r}")
    if not any(np.ndim(group) for group in given):
        if len(given) != features:
            raise ValueError(f"groups has {len(given)} labels, but X has {features} features")
        return np.asarray(np.unique(np.asarray(given), return_inverse=True)[1], np.int64)
    members = np.concatenate(list(given))
    if members.dtype.kind not in "iu" or not np.array_equal(np.sort(members), np.arange(features)):
        raise ValueError(f"groups must have each feature from 0 to {features - 1} once, and none may be empty")
    numbers = np.empty(features, np.int64)
    numbers[members] = np.repeat(np.arange(len(given)), [len(group) for group in given])
    return numbers


def class_factors(class_weight: ClassWeight, classes: Labels, rows: Rows, weighted: bool) -> Floats:
    """Returns each class's weight. To balance them, rows count by their own weights only if weighted is set."""
    if class_weight is None:
        return np.ones(len(classes))
    if isinstance(class_weight, Mapping):
        labels = classes.tolist()
        unknown = [label for label in class_weight if label not in labels]
        if unknown and len(class_weight) - len(unknown) < len(labels):
            raise ValueError(f"class_weight has {unknown}, but the classes are {labels}")
        return np.array([number("class_weight", class_weight.get(label, 1)) for label in labels])
    choice("class_weight", class_weight, ["balanced"])
    mass = rows.class_weights(weighted)
    return np.asarray(mass.sum() / len(classes) / np.where(mass > 0, mass, np.inf))
