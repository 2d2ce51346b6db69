"""Logistic regression with the penalty that cross-validation chooses."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import get_scorer

from . import _base, _folds, _logistic, _parameters, _sklearn
from ._data import Floats, Integers, Labels, Rows
from ._folds import Split, Splitter
from ._logistic import DEFAULT_PENALTY, Logistic, LogisticRegression, Task
from ._parameters import ClassWeight, RandomState
from ._ranks import Comm
from ._sklearn import Matrix
from ._solve import Models, Vectors

Scoring: TypeAlias = str | Callable[[LogisticRegression, Matrix, Labels], float] | None


class LogisticRegressionCV(Logistic):
    """scikit-learn's LogisticRegressionCV: a LogisticRegression whose `C_` and `l1_ratio_` score best on held-out rows.

    With `comm`, `cv` splits all ranks' rows, which count in the order of the ranks, and a `scoring` function sees
    the held-out rows' scores in place of their features. Without `refit`, the model is an average and `dual_gap_` is
    NaN. See LogisticRegression for the other parameters.
    """

    coefs_paths_: Floats | dict[object, Floats]
    scores_: Floats | dict[object, Floats]

    def __init__(
        self,
        *,
        Cs: ArrayLike = 10,
        fit_intercept: bool = True,
        cv: Splitter = None,
        dual: bool = False,
        penalty: str = DEFAULT_PENALTY,
        scoring: Scoring = None,
        solver: str = "lbfgs",
        tol: float = 1e-4,
        max_iter: int = 100,
        class_weight: ClassWeight = None,
        n_jobs: int | None = None,
        verbose: int = 0,
        refit: bool = True,
        intercept_scaling: float = 1.0,
        multi_class: str = "auto",
        random_state: RandomState = None,
        l1_ratios: ArrayLike | None = None,
        use_legacy_attributes: bool = True,
        comm: Comm = None,
    ) -> None:
        self._keep(locals())

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "LogisticRegressionCV":
        """Fits a path without each fold, and then all rows at the best score."""
        with self._fitting(y) as ranks:
            ratios = self._grid()
            rows = self._rows(X, y, sample_weight, ranks)
            splits = _folds.splits(self.cv, rows, self.classes_[rows.y.astype(np.int64)], classifier=True)
            factors = _parameters.class_factors(self.class_weight, self.classes_, rows, _sklearn.WEIGHTED_BALANCE)
            tasks = self._tasks(rows, dict(zip(self.classes_.tolist(), factors)))
            paths, scores, iterations, chosen, fits = zip(*(self._search(task, rows, splits, ratios) for task in tasks))
            self._take(list(fits))
            self._describe(np.concatenate(paths), np.array(scores), np.array(iterations), np.array(chosen))
        return self

    def _grid(self) -> Floats:
        """Sets Cs_, and returns the ratios."""
        if self.penalty in (None, "none"):
            raise ValueError("without a penalty there is nothing to choose: use LogisticRegression")
        if isinstance(self.Cs, Integral):
            self.Cs_ = np.logspace(-4, 4, _parameters.integer("Cs", self.Cs, highest=_parameters.LONGEST_PATH))
        else:
            self.Cs_ = _parameters.number_list("Cs", self.Cs, strict=True)
        ratio = self._ratio("l1_ratios", self.l1_ratios is not None)
        ratios = _parameters.number_list("l1_ratios", self.l1_ratios, 1) if ratio is None else np.array([ratio])
        self.l1_ratios_ = ratios if ratio is None else np.array([None])
        return ratios

    def _search(
        self, task: Task, rows: Rows, splits: list[Split], ratios: Floats
    ) -> tuple[Floats, Floats, Integers, Floats, Models]:
        """Returns the coefficients by vector, fold, C and ratio; the scores and iterations; the choice; its model."""
        shape = len(splits), len(self.Cs_), len(ratios)
        scores, iterations, paths = np.empty(shape), np.empty(shape, np.int64), np.empty(0)
        for fold, (train, test) in enumerate(_folds.folds(task.rows, splits)):
            for k, ratio in enumerate(ratios):
                models = replace(task, rows=train).solve(self.Cs_, ratio)
                lines = models.vectors.lines().reshape(len(models), -1, self.n_features_in_ + 1)
                if not paths.size:
                    paths = np.empty((lines.shape[1], *shape, lines.shape[2]))
                paths[:, fold, :, k], iterations[fold, :, k] = lines.swapaxes(0, 1), _logistic.iterations(models)
                scores[fold, :, k] = self._score_path(models, replace(task.rows, X=rows.X, weights=rows.weights), test)
        if _parameters.flag("refit", self.refit):
            c, k = _best(scores.sum(axis=0))
            return paths, scores, iterations, np.array([self.Cs_[c], ratios[k]]), task.solve(self.Cs_[[c]], ratios[k])
        cs, ks = np.transpose([_best(table) for table in scores])
        mean, last = paths[:, range(len(splits)), cs, ks].mean(axis=1), models.pick([cs[-1]])
        last.figures["gap"] = last.figures["objective"] = np.nan
        average = replace(last, vectors=Vectors.of(mean[:, :-1], mean[:, -1]))
        return paths, scores, iterations, np.array([self.Cs_[cs].mean(), ratios[ks].mean()]), average

    def _score_path(self, models: Models, rows: Rows, test: Integers) -> Floats:
        ranks, places, weights = rows.ranks, rows.y[test].astype(np.int64), rows.weights_or_ones()[test]
        count = len(rows.class_names or [])
        shape = len(test), len(models), len(models.vectors.intercept) // len(models)
        if self.scoring is None:
            weights = weights if _sklearn.WEIGHTED_ACCURACY else np.ones(len(test))
            scores = models.vectors.scores(rows.X, test).reshape(shape).swapaxes(0, 1)
            right = [weights[_base.best_classes(_base.flattened(z), np.arange(count)) == places].sum() for z in scores]
            return np.asarray(ranks.sum("accuracy", right) / ranks.sum("tested", weights.sum()))
        scorer, model = get_scorer(self.scoring), LogisticRegression()
        model._header = models.posed
        # Named metrics take the class 1 for the positive one.
        model.classes_ = self.classes_ if callable(self.scoring) and count == len(self.classes_) else np.arange(count)
        y, results, options = model.classes_[np.concatenate(ranks.gather("tested", places))], [], {}
        X = rows.X[test] if ranks.size == 1 else None
        if rows.weights is not None and _sklearn.WEIGHTED_SCORER:
            options["sample_weight"] = np.concatenate(ranks.gather("test weights", weights))
        for k, model.C in enumerate(self.Cs_):
            vectors = models.pick([k]).vectors
            model.coef_, model.intercept_ = vectors.coef.toarray(), vectors.intercept
            if ranks.size > 1:  # only the scores travel, and the identity stands in for the model
                X = np.concatenate(ranks.gather("scores", vectors.scores(rows.X, test)))
                model.coef_, model.intercept_ = np.eye(shape[2]), np.zeros(shape[2])
            results.append(scorer(model, X, y, **options))
        return np.array(ranks.gather("results", results)[0])

    def _describe(self, paths: Floats, scores: Floats, iterations: Integers, chosen: Floats) -> None:
        """Sets the attributes in scikit-learn's shapes. paths is by vector, and the rest by task."""
        paths, copies = paths if self.fit_intercept else paths[..., :-1], len(paths) // len(scores)
        self.C_, self.l1_ratio_ = np.repeat(chosen, copies, axis=0).T
        if not _parameters.flag("use_legacy_attributes", self.use_legacy_attributes):
            if len(scores) > 1:
                raise ValueError("each class has its own scores, which only use_legacy_attributes=True can hold")
            self.C_, self.l1_ratio_ = map(float, chosen[0])
            self.coefs_paths_ = paths.transpose(1, 3, 2, 0, 4)
            self.scores_, self.n_iter_ = scores[0].swapaxes(1, 2), iterations[0].swapaxes(1, 2)
            return
        if self.l1_ratios_[0] is None:
            self.l1_ratio_ = np.full(len(paths), None)
            paths, scores, iterations = paths[:, :, :, 0], scores[..., 0], iterations[..., 0]
        scored = self.classes_[-len(paths) :]
        self.coefs_paths_, self.scores_ = dict(zip(scored, paths)), dict(zip(scored, np.repeat(scores, copies, axis=0)))
        self.n_iter_ = iterations

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Measures the model by `scoring`."""
        options = {} if sample_weight is None else {"sample_weight": sample_weight}
        return float(get_scorer(self.scoring or "accuracy")(self, X, y, **options))


def _best(table: Floats) -> tuple[int, int]:
    """Returns the places of the C and the ratio with the highest score, and among equals scikit-learn's."""
    if _sklearn.RATIO_SETS_PENALTY:
        return divmod(int(table.argmax()), table.shape[1])
    k, c = divmod(int(table.T.argmax()), table.shape[0])
    return c, k
