"""Logistic regression, as scikit-learn poses it."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from . import _base, _data, _matrix, _parameters, _sklearn
from ._base import Estimator
from ._data import Floats, Integers, Labels, Rows
from ._library import Json
from ._parameters import ClassWeight, RandomState
from ._ranks import Comm, Ranks
from ._solve import Models, Problem, Vectors, warn

Self = TypeVar("Self", bound="Logistic")

DEFAULT_PENALTY = "deprecated" if _sklearn.RATIO_SETS_PENALTY else "l2"
_SOLVERS = ["lbfgs", "liblinear", "newton-cg", "newton-cholesky", "sag", "saga"]
_ROUNDING = 1e-10  # a relative gap that rounding does not stand in the way of
_STRONGEST = 1e100  # a penalty that zeroes any model, and whose square is finite
_NEVER = 40.0  # a score so far below the others gives a probability that rounding hides


@dataclass(frozen=True)
class Task:
    """One solve: of two classes, of a class against the rest, or of all classes at once."""

    problem: Problem
    rows: Rows
    intercept_scaling: float | None  # LIBLINEAR's intercept is the weight of a last column that has this value

    def solve(self, Cs: Floats, ratio: float, start: Vectors | None = None) -> Models:
        """Minimises C·Σ v_i·loss_i + ratio·‖w‖₁ + (1 − ratio)·‖w‖²/2 for each C."""
        rows, names = self.rows, self.rows.class_names or []
        mass = rows.class_weights()
        present = mass > 0
        if present.sum() < 2:
            raise ValueError("a fit needs 2 classes, but only one class or none has rows with weight")
        if not present.all():
            y = np.maximum(np.cumsum(present) - 1.0, 0)[rows.y.astype(np.int64)]
            rows, start = replace(rows, y=y, class_names=np.array(names)[present].tolist()), None
        strengths = np.array([min(1 / C / float(mass.sum()), _STRONGEST) for C in Cs.tolist()])
        problem, tol = self.problem, cast(float, self.problem.options["Tol"])
        if ratio < 1 and strengths.all():  # scikit-learn's tol bounds a gradient, and here the gap is like its square
            problem = problem.within(max(tol**2, min(tol, _ROUNDING)))
        if len(Cs) == 1:
            models = problem.solve_at(rows, strengths[0], ratio, start)
        else:
            models = problem.solve_along(rows, strengths, ratio)
        return replace(models, vectors=self._as_scikit_learn(models, present, strengths == 0))

    def _as_scikit_learn(self, models: Models, present: Labels, unpenalised: Labels) -> Vectors:
        if self.intercept_scaling is not None:
            coef = models.vectors.coef
            return Vectors(coef[:, :-1], coef[:, -1].toarray().ravel() * self.intercept_scaling)
        usual = len(present) > 2 and present.all() and not unpenalised.any()
        if usual or self.problem.objective["Loss"] != "multinomial":
            return models.vectors
        shape = len(models), present.sum(), -1
        fitted = models.vectors.lines().reshape(shape)
        if len(present) == 2:  # one vector stands for itself and its negative
            whole = (fitted[:, 1:] - fitted[:, :1]) / 2
        else:
            fitted[unpenalised] -= fitted[unpenalised].mean(axis=1, keepdims=True)  # only differences are determined
            whole = np.zeros((len(models), len(present), fitted.shape[2]))
            whole[:, :, -1] = fitted[:, :, -1].min(axis=1, keepdims=True) - _NEVER
            whole[:, present] = fitted
        lines = whole.reshape(-1, whole.shape[2])
        return Vectors.of(lines[:, :-1], lines[:, -1])


def iterations(models: Models) -> Integers:
    """Is the inverse of the rule in Logistic._options."""
    return np.asarray(np.ceil((np.sqrt(8 * models.iterations() + 1) - 1) / 2), np.int64)


class Logistic(ClassifierMixin, Estimator):
    def _options(self) -> dict[str, Json]:
        """An iteration of LIBLINEAR is a whole inner solve. So that max_iter=100 is as ample, the k-th has k steps."""
        count = min(_parameters.integer("max_iter", self.max_iter), 2**30)
        return {**super()._options(), "MaxUpdates": count * (count + 1) // 2}

    def _rows(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None, ranks: Ranks) -> Rows:
        matrix = _matrix.for_training(self, X, ranks)
        self.classes_, rows = _data.classified(matrix, y, sample_weight, ranks)
        return rows

    def _ratio(self, name: str, given: bool) -> float | None:
        """Returns the share of l1 that `penalty` implies, or None if it is for l1_ratio to say."""
        _parameters.choice("penalty", self.penalty, ["l1", "l2", "elasticnet", None, "none", "deprecated"])
        if self.penalty == "elasticnet" and not given:
            raise ValueError(f"{name} must be specified when penalty is elasticnet.")
        if self.penalty in ("elasticnet", "deprecated"):
            return None if given else 0.0
        if given and not _sklearn.RATIO_SETS_PENALTY:
            warn(f"{name} parameter is only used when penalty is 'elasticnet'. Got {self.penalty!r}", UserWarning)
        return float(self.penalty == "l1")

    def _tasks(self, rows: Rows, class_weight: ClassWeight) -> list[Task]:
        _parameters.choice("solver", self.solver, _SOLVERS)
        _parameters.choice("multi_class", self.multi_class, ["auto", "ovr", "multinomial", "deprecated"])
        _parameters.flag("dual", self.dual)
        liblinear, count = self.solver == "liblinear", len(self.classes_)
        binary_solver = liblinear or self.solver == "newton-cholesky" and not _sklearn.MULTINOMIAL_CHOLESKY
        joint = self.multi_class == "multinomial" or self.multi_class != "ovr" and count > 2 and not binary_solver
        if joint and liblinear:
            raise ValueError("Solver liblinear does not support a multinomial backend.")
        intercept, scaling = _parameters.flag("fit_intercept", self.fit_intercept), None
        if liblinear and intercept:
            scaling = _parameters.number("intercept_scaling", self.intercept_scaling, strict=True)
            rows = replace(rows, X=_matrix.with_constant(rows.X, scaling))
        objective = {"Loss": "multinomial" if joint else "logistic", "NoIntercept": liblinear or not intercept}
        problem = Problem(objective, self._options())
        factors = _parameters.class_factors(class_weight, self.classes_, rows, _sklearn.WEIGHTED_BALANCE)
        if joint or count == 2:
            return [Task(problem, rows.weighed(factors), scaling)]
        tasks = []
        for k, label in enumerate(self.classes_):
            own = replace(rows, y=(rows.y == k).astype(np.float64), class_names=["the rest", str(label)])
            if liblinear:  # which weighs a class only in its own fit
                own = own.weighed(np.array([1, factors[k]]))
            elif class_weight == "balanced":
                own = own.weighed(_parameters.class_factors("balanced", np.arange(2), own, _sklearn.WEIGHTED_BALANCE))
            else:
                own = replace(own, weights=rows.weighed(factors).weights)
            tasks.append(Task(problem, own, scaling))
        return tasks

    def _take(self, fits: list[Models]) -> None:
        """Takes a model for each task."""
        vectors = Vectors.stacked([fit.vectors for fit in fits])
        self.coef_, self.intercept_ = vectors.coef.toarray(), vectors.intercept
        self.dual_gap_ = float(sum(fit.figures["gap"][0] for fit in fits))
        worst = next((fit for fit in fits if fit.statuses != ["converged"]), fits[0])
        figures = worst.figures.copy()
        figures["gap"], figures["objective"] = self.dual_gap_, sum(fit.figures["objective"] for fit in fits)
        self._header = {**replace(worst, figures=figures).header(), "fit_intercept": bool(self.fit_intercept)}

    def decision_function(self, X: ArrayLike) -> Floats:
        """Returns a score for each class, or for two classes that of the second."""
        return _base.flattened(self._scores(X))

    def predict(self, X: ArrayLike) -> Labels:
        """Returns the likeliest classes."""
        return _base.best_classes(self.decision_function(X), self.classes_)

    def predict_log_proba(self, X: ArrayLike) -> Floats:
        """Returns the logarithm of each class's probability."""
        scores = self.decision_function(X)
        joint = self._header["loss"] == "multinomial" if hasattr(self, "_header") else scores.ndim > 1  # set by hand
        return _base.log_probabilities(scores, joint)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Returns each class's probability."""
        return np.exp(self.predict_log_proba(X))

    def sparsify(self: Self) -> Self:
        """Makes coef_ a sparse matrix."""
        check_is_fitted(self)
        self.coef_ = sparse.csr_matrix(self.coef_)
        return self

    def densify(self: Self) -> Self:
        """Makes coef_ an array again."""
        check_is_fitted(self)
        self.coef_ = sparse.csr_matrix(self.coef_).toarray()
        return self


class LogisticRegression(Logistic):
    """scikit-learn's LogisticRegression. It minimises

        C·Σ sample_weight_i·loss_i + l1_ratio·‖w‖₁ + (1 − l1_ratio)·‖w‖²/2

    `dual_gap_` is that of this objective divided by C·Σ sample_weight, and `tol` bounds it relative to the objective.
    Every `solver` takes every penalty. It only says which problem is meant: "liblinear" penalises the intercept, and
    fits each class against the rest. `dual`, `verbose` and `random_state` have no effect. `n_jobs` is the number of
    threads, by default all cores. With `comm`, an mpi4py communicator, each rank passes its own rows and all get the
    model.
    """

    def __init__(
        self,
        penalty: str | None = DEFAULT_PENALTY,
        *,
        dual: bool = False,
        tol: float = 1e-4,
        C: float = 1.0,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: ClassWeight = None,
        random_state: RandomState = None,
        solver: str = "lbfgs",
        max_iter: int = 100,
        multi_class: str = "auto",
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
        l1_ratio: float | None = 0.0 if _sklearn.RATIO_SETS_PENALTY else None,
        comm: Comm = None,
    ) -> None:
        self._keep(locals())

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "LogisticRegression":
        """Fits the model."""
        with self._fitting(y) as ranks:
            ratio = self._ratio("l1_ratio", self.l1_ratio is not None)
            if ratio is None:
                ratio = _parameters.number("l1_ratio", self.l1_ratio, 0, 1)
            C = math.inf if self.C == math.inf else _parameters.number("C", self.C, strict=True)
            Cs = np.array([math.inf if self.penalty in (None, "none") else C])
            tasks = self._tasks(self._rows(X, y, sample_weight, ranks), self.class_weight)
            fits = [task.solve(Cs, ratio, start) for task, start in zip(tasks, self._starts(tasks))]
            self._take(fits)
            self.n_iter_ = np.concatenate([iterations(fit) for fit in fits])
        return self

    def _starts(self, tasks: list[Task]) -> list[Vectors | None]:
        count = len(self.classes_)
        last = self._start(count if count > 2 else 1)
        if last is None or self.solver == "liblinear":
            return [None] * len(tasks)
        if len(tasks) > 1:
            return [last.pick([k]) for k in range(count)]
        return [last.mirrored() if count == 2 and self.multi_class == "multinomial" else last]
