"""Least squares with the penalty that cross-validation chooses."""

from dataclasses import replace
from numbers import Integral
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _data, _folds, _matrix, _parameters, _sklearn
from ._data import Floats, Integers, Rows
from ._folds import Splitter
from ._parameters import RandomState
from ._ranks import Comm
from ._regression import LeastSquares
from ._solve import Models, Problem

Self = TypeVar("Self", bound="_ChosenAlpha")

_PATH_TOLERANCE = 0.01  # of tol, within which one alpha's model might pass for the next one's


class _ChosenAlpha(LeastSquares):
    l1_ratio: ArrayLike

    def fit(self: Self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits a path without each fold, and then all rows at the least mean squared error."""
        with self._fitting(y) as ranks:
            ratios = _parameters.number_list("l1_ratio", self.l1_ratio, 1)
            matrix = _matrix.for_training(self, X, ranks)
            rows = Rows(ranks, matrix, _data.target(y, matrix), _data.sample_weights(sample_weight, matrix, ranks))
            problem, splits = self._problem(), _folds.splits(self.cv, rows, rows.y, classifier=False)
            listed = self.alphas is not None and not isinstance(self.alphas, Integral)
            if listed:
                grid = np.tile(np.sort(_parameters.number_list("alphas", self.alphas))[::-1], (len(ratios), 1))
            else:
                grid = self._grid(problem, rows, ratios)
            finer = problem.within(_parameters.tolerance(self.tol * _PATH_TOLERANCE))
            errors = np.empty((*grid.shape, len(splits)))
            for fold, (train, test) in enumerate(_folds.folds(rows, splits)):
                for k, ratio in enumerate(ratios):
                    errors[k, :, fold] = _mean_squared_errors(finer.solve_along(train, grid[k], ratio), rows, test)
            best = divmod(int(errors.mean(axis=2).argmin()), grid.shape[1])
            self.alpha_, self.mse_path_ = grid[best], np.squeeze(errors)
            self.alphas_ = grid[0] if listed or len(ratios) == 1 else grid
            if isinstance(self, ElasticNetCV):
                self.l1_ratio_ = ratios[best[0]]
            self._take([problem.solve_at(rows, self.alpha_, ratios[best[0]])])
        return self

    def _grid(self, problem: Problem, rows: Rows, ratios: Floats) -> Floats:
        """Returns alphas for each ratio, from the smallest that zeroes the model down to eps times that."""
        name = "n_alphas" if self.alphas is None else "alphas"
        count = _parameters.integer(name, getattr(self, name), highest=_parameters.LONGEST_PATH)
        eps = _parameters.number("eps", self.eps, strict=True)
        if not ratios.all():
            raise ValueError("Automatic alpha grid generation is not supported for l1_ratio=0: give alphas")
        if not _sklearn.ONE_SIDED_ALPHA_GRID:
            problem = problem.having(NonNegative=False)
        if not _sklearn.WEIGHTED_ALPHA_GRID and rows.weights is not None:
            rows = replace(rows, weights=np.sign(rows.weights))
        largest, least = problem.having(L1Frac=1).solve(rows).max_l1, np.finfo(float).resolution
        if largest <= least:
            return np.full((len(ratios), count), least)
        return np.geomspace(largest / ratios, eps * largest / ratios, count, axis=1)


def _mean_squared_errors(models: Models, rows: Rows, test: Integers) -> Floats:
    weights, residuals = rows.weights_or_ones()[test], models.vectors.scores(rows.X, test) - rows.y[test, None]
    sums = rows.ranks.sum("errors", np.append(np.einsum("i,ij,ij->j", weights, residuals, residuals), weights.sum()))
    if sums[-1] == 0:
        raise ValueError("cv gives a split whose test rows all have the weight zero")
    return np.asarray(sums[:-1] / sums[-1])


class ElasticNetCV(_ChosenAlpha):
    """scikit-learn's ElasticNetCV: an ElasticNet whose `alpha_` and `l1_ratio_` predict held-out rows best.

    `alphas` is a list of values, or like `n_alphas` their number. With `comm`, `cv` splits all ranks' rows, which
    count in the order of the ranks. `verbose` has no effect. See ElasticNet for the other parameters.
    """

    def __init__(
        self,
        *,
        l1_ratio: ArrayLike = 0.5,
        eps: float = 1e-3,
        n_alphas: int = 100,
        alphas: ArrayLike | None = None,
        fit_intercept: bool = True,
        precompute: bool | ArrayLike = "auto",
        max_iter: int = 1000,
        tol: float = 1e-4,
        cv: Splitter = None,
        copy_X: bool = True,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: RandomState = None,
        selection: str = "cyclic",
        comm: Comm = None,
    ) -> None:
        self._keep(locals())


class LassoCV(_ChosenAlpha):
    """scikit-learn's LassoCV: a Lasso whose `alpha_` predicts held-out rows best. See ElasticNetCV."""

    l1_ratio = 1.0

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        n_alphas: int = 100,
        alphas: ArrayLike | None = None,
        fit_intercept: bool = True,
        precompute: bool | ArrayLike = "auto",
        max_iter: int = 1000,
        tol: float = 1e-4,
        copy_X: bool = True,
        cv: Splitter = None,
        verbose: int = False,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: RandomState = None,
        selection: str = "cyclic",
        comm: Comm = None,
    ) -> None:
        self._keep(locals())
