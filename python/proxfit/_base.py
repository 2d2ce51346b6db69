"""What all estimators share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator
from sklearn.utils.extmath import safe_sparse_dot
from sklearn.utils.validation import check_is_fitted

from . import _matrix, _model_file, _parameters
from ._data import Floats, Labels
from ._library import Json
from ._ranks import Comm, Ranks, shareable
from ._solve import Vectors

if TYPE_CHECKING:
    from sklearn.utils import Tags

PICKLE_VERSION = 1
_VERSION_KEY = "_proxfit_pickle_version"


def check_pickle(state: dict[str, object]) -> dict[str, object]:
    """Returns a stored state without its version."""
    state = dict(state)
    version = state.pop(_VERSION_KEY, None)
    if not isinstance(version, int) or version > PICKLE_VERSION:
        raise ValueError(f"the pickle has version {version}, from a newer proxfit; this one reads {PICKLE_VERSION}")
    return state


def mark_pickle(state: dict[str, object]) -> dict[str, object]:
    return {**state, _VERSION_KEY: PICKLE_VERSION}


class Estimator(BaseEstimator):
    fit_intercept: bool
    tol: float
    max_iter: int | None
    n_jobs: int | None
    comm: Comm

    coef_: Floats
    intercept_: float | Floats
    classes_: Labels
    n_features_in_: int
    _header: dict[str, Json]  # of the model's file; what the attributes tell is added on saving
    _target = ""  # the name of y

    def _keep(self, arguments: dict[str, object]) -> None:
        """Stores a constructor's arguments as they are, as scikit-learn asks."""
        self.__dict__.update({name: value for name, value in arguments.items() if name != "self"})

    @contextmanager
    def _fitting(self, y: object) -> Iterator[Ranks]:
        """If a fit fails on any rank, it fails on all, and leaves the estimator as it was."""
        before = dict(vars(self))
        try:
            with Ranks(self.comm) as ranks:
                names = ranks.gather("target", getattr(y, "name", None))
                self._target = next((name for name in names if isinstance(name, str)), "")
                yield ranks
        except BaseException:
            self.__dict__.clear()
            self.__dict__.update(before)
            raise

    def _options(self) -> dict[str, Json]:
        return {
            "Tol": _parameters.tolerance(self.tol),
            "MaxUpdates": 0 if self.max_iter is None else min(_parameters.integer("max_iter", self.max_iter), 2**62),
            "Threads": _parameters.threads(self.n_jobs),
        }

    def _start(self, vectors: int) -> Vectors | None:
        """Returns the last model, if warm_start asks for it and it has the shape of the next."""
        if not (_parameters.flag("warm_start", self.warm_start) and hasattr(self, "coef_")):
            return None
        start = Vectors.of(self.coef_, getattr(self, "intercept_", 0))
        return start if start.coef.shape == (vectors, self.n_features_in_) else None

    def _scores(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        checked = _matrix.checked(self, X, fitting=False, min_rows=int(self.comm is None))
        return np.asarray(safe_sparse_dot(checked, self.coef_.T, dense_output=True) + self.intercept_)

    def save(self, path: str | os.PathLike[str], *, zero_based: bool = False) -> None:
        """Writes the model file that the command line and `proxfit.load` read.

        A model that was fitted to a data frame finds a table's columns by their names. Any other reads NumPy files
        and LIBSVM text, whose indices count from 1 unless `zero_based` is set.
        """
        check_is_fitted(self)
        names, classes = getattr(self, "feature_names_in_", None), getattr(self, "classes_", None)
        header: dict[str, Json] = {**self._header, "target": self._target}
        _model_file.write(path, header, Vectors.of(self.coef_, self.intercept_), classes, names, zero_based)

    def get_params(self, deep: bool = True) -> dict[str, object]:
        parameters: dict[str, object] = super().get_params(deep)
        return parameters | {"comm": shareable(self.comm)} if "comm" in parameters else parameters

    def __getstate__(self) -> dict[str, object]:
        """A communicator means nothing in another process, so it is left out."""
        return mark_pickle({**vars(self), "comm": None})

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(check_pickle(state))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> "Tags":
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def flattened(scores: Floats) -> Floats:
    """Two classes have one score."""
    return scores.ravel() if scores.shape[1:] == (1,) else scores


def best_classes(scores: Floats, classes: Labels) -> Labels:
    return np.asarray(classes[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)])


def log_probabilities(scores: Floats, multinomial: bool) -> Floats:
    """Scores of each class against the rest give sigmoids that are scaled to add up to 1."""
    if scores.ndim == 1:
        scores = np.column_stack([-scores, scores])
    return np.asarray(special.log_softmax(scores if multinomial else special.log_expit(scores), axis=1))
