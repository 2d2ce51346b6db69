"""Least squares with an l1, elastic-net or group penalty."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import MultiOutputMixin, RegressorMixin

from . import _data, _matrix, _parameters
from ._base import Estimator
from ._data import Floats, Rows
from ._library import Json
from ._parameters import Groups, RandomState
from ._ranks import Comm
from ._solve import Models, Problem, Vectors

Self = TypeVar("Self", bound="_FixedAlpha")


class LeastSquares(RegressorMixin, Estimator):
    def _problem(self) -> Problem:
        _parameters.choice("selection", getattr(self, "selection", "cyclic"), ["cyclic", "random"])
        objective: dict[str, Json] = {
            "Loss": "squared",
            "NoIntercept": not _parameters.flag("fit_intercept", self.fit_intercept),
            "NonNegative": _parameters.flag("positive", getattr(self, "positive", False)),
        }
        return Problem(objective, self._options())

    def _take(self, fits: list[Models]) -> None:
        """Takes a model for each target. One target has scalars, and several have arrays."""
        self._header = fits[0].header()
        vectors = Vectors.stacked([fit.vectors for fit in fits])
        self.coef_, self.intercept_ = vectors.coef.toarray(), vectors.intercept
        self.dual_gap_ = np.concatenate([fit.figures["gap"] for fit in fits])
        self.n_iter_: int | list[int] = [int(fit.iterations()[0]) for fit in fits]
        if len(fits) == 1:
            self.coef_, self.intercept_ = self.coef_[0], self.intercept_[0]
            self.dual_gap_, self.n_iter_ = self.dual_gap_[0], self.n_iter_[0]

    def predict(self, X: ArrayLike) -> Floats:
        """Returns X·coef_ + intercept_."""
        return self._scores(X)


class _FixedAlpha(MultiOutputMixin, LeastSquares):
    alpha: float
    l1_ratio: float

    def fit(
        self: Self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, check_input: bool = True
    ) -> Self:
        """Fits a model to each column of y. The input is always checked."""
        with self._fitting(y) as ranks:
            alpha = _parameters.number("alpha", self.alpha)
            ratio = _parameters.number("l1_ratio", self.l1_ratio, 0, 1)
            matrix = _matrix.for_training(self, X, ranks)
            targets = _data.numbers("y", y, matrix)
            columns = [targets] if targets.ndim == 1 else list(targets.T)
            rows = Rows(ranks, matrix, columns[0], _data.sample_weights(sample_weight, matrix, ranks))
            problem, last, fits = self._problem(), self._start(len(columns)), []
            for k, column in enumerate(columns):
                start = last and last.pick([k])
                fits.append(problem.solve_at(replace(rows, y=column), alpha, ratio, start))
            self._take(fits)
            if targets.shape[1:] == (1,):
                self.intercept_ = np.atleast_1d(self.intercept_)
        return self

    @property
    def sparse_coef_(self) -> sparse.csr_matrix:
        return sparse.csr_matrix(self.coef_)


class ElasticNet(_FixedAlpha):
    """scikit-learn's ElasticNet. It minimises

        ‖y − Xw − b‖²/(2n) + alpha·l1_ratio·‖w‖₁ + alpha·(1 − l1_ratio)·‖w‖²/2

    `tol` bounds `dual_gap_` relative to that objective. `precompute`, `copy_X`, `selection` and `random_state` have no
    effect. `n_jobs` is the number of threads, by default all cores. With `comm`, an mpi4py communicator, each rank
    passes its own rows and all get the model.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: bool | ArrayLike = False,
        max_iter: int = 1000,
        copy_X: bool = True,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: RandomState = None,
        selection: str = "cyclic",
        n_jobs: int | None = None,
        comm: Comm = None,
    ) -> None:
        self._keep(locals())


class Lasso(ElasticNet):
    """scikit-learn's Lasso. It minimises ‖y − Xw − b‖²/(2n) + alpha·‖w‖₁. See ElasticNet for the parameters."""

    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: bool | ArrayLike = False,
        copy_X: bool = True,
        max_iter: int = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: RandomState = None,
        selection: str = "cyclic",
        n_jobs: int | None = None,
        comm: Comm = None,
    ) -> None:
        self._keep(locals())


class GroupLasso(_FixedAlpha):
    """Minimises ‖y − Xw − b‖²/(2n) + alpha·Σ weights[g]·‖w_g‖ over the groups g of features.

    `groups` is a size for groups of consecutive features, a label for each feature, or a list of each group's
    features. `weights` follows the order of that list, or of the sorted labels; by default a group's is the square
    root of its size. See ElasticNet for the other parameters.
    """

    l1_ratio = 1.0

    def __init__(
        self,
        groups: Groups = 1,
        alpha: float = 1.0,
        *,
        weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        max_iter: int = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        n_jobs: int | None = None,
        comm: Comm = None,
    ) -> None:
        self._keep(locals())

    def _problem(self) -> Problem:
        fields, lists = _parameters.groups(self.groups, self.weights, self.n_features_in_)
        return replace(super()._problem().having(Penalty="group", **fields), lists=lists)
