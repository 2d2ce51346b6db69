"""The estimator for every loss, penalty and algorithm."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import accuracy_score, d2_tweedie_score, r2_score
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from . import _base, _data, _library, _matrix, _model_file, _parameters
from ._base import Estimator
from ._data import Floats, Labels, Rows
from ._library import Json
from ._parameters import ClassWeight, Groups, RandomState
from ._ranks import Comm, Ranks
from ._sklearn import Matrix
from ._solve import Models, Problem, Vectors

if TYPE_CHECKING:
    from sklearn.utils import Tags

_PROBABILISTIC = ("logistic", "multinomial")
_CLASSIFYING = (*_PROBABILISTIC, "squared-hinge", "hinge")  # the last only in LIBLINEAR's files
_POSITIVE = ("poisson", "gamma", "tweedie")
_LOG_LINK = (*_POSITIVE, "cox")

# Parameters that are a number or None, by the fields of glm.Objective.
_NUMBERS = {
    "L1": "l1",
    "L1Frac": "l1_frac",
    "L2": "l2",
    "L1Ratio": "l1_ratio",
    "HuberDelta": "huber_delta",
    "TweediePower": "tweedie_power",
    "Concavity": "concavity",
}


class GLM(Estimator):
    """Minimises Σ v_i·loss(y_i, x_i·w + b + offset_i) + penalty(w; l1) + l2·‖w‖²/2, where the weights v sum to 1.

    It is a classifier or a regressor, as its loss says. The parameters are the flags of `proxfit train`.

    loss : "squared", "huber", "poisson", "gamma", "tweedie" or "cox"; "logistic", "squared-hinge" or "multinomial"
    penalty : "l1", "group", "none", "l0", "group-l0", "mcp" or "scad"; by default "l1", or with groups "group"
    l1, l1_frac : the strength, or its fraction of the smallest that zeroes the model; with no l2 either, 0.01 of that
    l2, l1_ratio : the ridge term, or l1/(l1 + l2)
    groups, penalty_weights : as `groups` and `weights` of GroupLasso; without groups, a weight for each feature
    huber_delta, tweedie_power, concavity : the shapes of those losses, and of "mcp" and "scad"
    positive, bounds : confine the coefficients; bounds is (lower, upper), each a number or one for each feature
    standardize : penalise as if each column had the standard deviation 1
    class_weight : a factor for each label, or "balanced"
    algorithm, settings : one of the command line's, and its tuning flags, such as {"staleness": 3}
    tol : bounds `dual_gap_` relative to `objective_`, or where no gap exists `residual_`
    max_iter, max_time : limits on the algorithm's updates and on the seconds
    n_jobs : the number of threads, by default all cores
    comm : an mpi4py communicator; each rank passes its own rows, and all get the model
    """

    def __init__(
        self,
        loss: str = "squared",
        penalty: str | None = None,
        *,
        l1: float | None = None,
        l1_frac: float | None = None,
        l2: float | None = None,
        l1_ratio: float | None = None,
        groups: Groups | None = None,
        penalty_weights: ArrayLike | None = None,
        huber_delta: float | None = None,
        tweedie_power: float | None = None,
        concavity: float | None = None,
        positive: bool = False,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
        fit_intercept: bool = True,
        standardize: bool = False,
        class_weight: ClassWeight = None,
        algorithm: str = "auto",
        settings: Mapping[str, str | float | bool] | None = None,
        tol: float = 1e-6,
        max_iter: int | None = None,
        max_time: float | None = None,
        warm_start: bool = False,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        comm: Comm = None,
    ) -> None:
        self._keep(locals())

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> "GLM":
        """Fits the model. For the cox loss, y has two columns: the time, and 1 for an event or 0 if censored."""
        with self._fitting(y) as ranks:
            rows = self._rows(X, y, sample_weight, offset, ranks)
            classes = len(rows.class_names or [])
            start = self._start(classes if classes > 2 or self.loss == "multinomial" else 1)
            self._take(self._problem().solve(rows, start=start))
        return self

    def _rows(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None, offset: ArrayLike | None, ranks: Ranks
    ) -> Rows:
        matrix = _matrix.for_training(self, X, ranks)
        if self._classifies():
            self.classes_, rows = _data.classified(matrix, y, sample_weight, ranks)
            rows = rows.weighed(_parameters.class_factors(self.class_weight, self.classes_, rows, weighted=True))
        elif self.class_weight is not None:
            raise ValueError(f"class_weight needs a loss that classifies, not {self.loss!r}")
        else:
            self.__dict__.pop("classes_", None)
            labels, events = _survival(y, matrix) if self.loss == "cox" else (_data.target(y, matrix), None)
            rows = Rows(ranks, matrix, labels, _data.sample_weights(sample_weight, matrix, ranks), events=events)
        return replace(rows, offsets=_data.by_row("offset", offset, matrix))

    def _problem(self) -> Problem:
        if not self.loss or not isinstance(self.loss, str):
            raise ValueError(f"The 'loss' parameter must be the name of a loss. Got {self.loss!r} instead.")
        objective, lists = _parameters.groups(self.groups, self.penalty_weights, self.n_features_in_)
        for field, name in _NUMBERS.items():
            if (value := getattr(self, name)) is not None:  # the library takes a shape of 0 for its default
                objective[field] = _parameters.number(name, value, strict=not field.startswith("L"))
        objective |= {
            "Loss": self.loss,
            "Penalty": self.penalty,
            "NonNegative": _parameters.flag("positive", self.positive),
            "NoIntercept": not _parameters.flag("fit_intercept", self.fit_intercept),
            "Standardize": _parameters.flag("standardize", self.standardize),
        }
        seconds = None if self.max_time is None else _parameters.number("max_time", self.max_time, strict=True)
        options = self._options() | {
            "Algorithm": self.algorithm,
            "Settings": _parameters.settings(self.settings),
            "Seed": _parameters.seed(self.random_state),
            "MaxTime": 0 if seconds is None else min(max(1, round(seconds * 1e9)), 2**62),
        }
        return Problem(objective, options, {**lists, "bounds": _parameters.bounds(self.bounds, self.n_features_in_)})

    def _take(self, model: Models) -> None:
        self._set(model.header(), model.vectors)
        self.residual_, self.n_iter_ = float(model.figures["residual"][0]), int(model.iterations()[0])

    def _set(self, header: dict[str, Json], vectors: Vectors) -> None:
        self._header, self.coef_, self.intercept_ = header, vectors.coef.toarray(), vectors.intercept
        if not self._classifies():
            self.coef_, self.intercept_ = self.coef_[0], float(vectors.intercept[0])
        self.l1_, self.l2_, self.objective_, self.dual_gap_ = (
            float(cast(float, header.get(key, np.nan))) for key in ("l1", "l2", "objective", "gap")
        )

    def _classifies(self) -> bool:
        return isinstance(self.loss, str) and self.loss in _CLASSIFYING

    def _has_probabilities(self) -> bool:
        return self._classifies() and self.loss in _PROBABILISTIC

    def _margins(self, X: ArrayLike, offset: ArrayLike | None) -> Floats:
        check_is_fitted(self)
        if _model_file.needs_encoding(self._header, X):
            features, found = _model_file.encode(self._header, X, find_offsets=offset is None)
            scores, offset = features @ self.coef_.T + self.intercept_, found if offset is None else offset
        else:
            scores = self._scores(X)
        if scores.ndim == 2 and scores.shape[1] == 2:  # a multinomial model of two classes
            scores = scores[:, 1] - scores[:, 0]
        scores, offsets = _base.flattened(scores), _data.by_row("offset", offset, scores)
        if offsets is None and _model_file.has_offsets(self._header):
            raise ValueError("the model was fitted with offsets: give these rows' as offset, or offset=0")
        if offsets is not None and (scores.ndim > 1 or self._header["loss"] == "multinomial"):
            raise ValueError("an offset is added to one score, but this model has one for each class")
        return np.asarray(scores if offsets is None else scores + offsets)

    def predict(self, X: ArrayLike, offset: ArrayLike | None = None) -> Labels:
        """Returns the classes, the means, or for the cox loss the relative hazards."""
        scores = self._margins(X, offset)
        if self._header["loss"] in _CLASSIFYING:
            return _base.best_classes(scores, self.classes_)
        return np.exp(scores) if self._header["loss"] in _LOG_LINK else scores

    @available_if(_classifies)  # type: ignore[misc]
    def decision_function(self, X: ArrayLike, offset: ArrayLike | None = None) -> Floats:
        """Returns a score for each class, or for two classes that of the second over the first."""
        return self._margins(X, offset)

    @available_if(_has_probabilities)  # type: ignore[misc]
    def predict_log_proba(self, X: ArrayLike, offset: ArrayLike | None = None) -> Floats:
        """Returns the logarithm of each class's probability."""
        scores = self._margins(X, offset)
        return _base.log_probabilities(scores, self._header["loss"] == "multinomial" and scores.ndim > 1)

    @available_if(_has_probabilities)  # type: ignore[misc]
    def predict_proba(self, X: ArrayLike, offset: ArrayLike | None = None) -> Floats:
        """Returns each class's probability."""
        return np.asarray(np.exp(self.predict_log_proba(X, offset)))

    def score(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> float:
        """Returns the accuracy, R², under the log link the share of the deviance explained, or Harrell's index."""
        check_is_fitted(self)
        loss = self._header["loss"]
        if loss == "cox":
            scores = self._margins(X, offset)
            weights = _data.by_row("sample_weight", 1 if sample_weight is None else sample_weight, scores)
            rows = _library.flat(np.transpose([*_survival(y, scores), scores, weights]), np.float64)
            return float(np.frombuffer(_library.call("concordance", {"rows": rows})["index"])[0])
        predicted = self.predict(X, offset)
        if loss in _POSITIVE:
            power = {"poisson": 1, "gamma": 2}.get(str(loss), self._header.get("tweedie_power"))
            return float(d2_tweedie_score(y, predicted, sample_weight=sample_weight, power=power))
        metric = accuracy_score if loss in _CLASSIFYING else r2_score
        return float(metric(y, predicted, sample_weight=sample_weight))

    @property
    def _estimator_type(self) -> str:
        return "classifier" if self._classifies() else "regressor"

    def _more_tags(self) -> dict[str, bool]:
        return {"requires_y": True, "requires_positive_y": self.loss in _POSITIVE}

    def __sklearn_tags__(self) -> "Tags":
        from sklearn.utils import ClassifierTags, RegressorTags

        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.target_tags.required = self._estimator_type, True
        tags.target_tags.positive_only = self.loss in _POSITIVE
        if self._classifies():
            tags.classifier_tags = ClassifierTags()
        else:
            tags.regressor_tags = RegressorTags()
        return tags


def _survival(y: ArrayLike, X: Matrix) -> tuple[Floats, Floats]:
    """Returns the times and the events. In a structured array, the events are the field of booleans."""
    if isinstance(y, np.ndarray) and y.dtype.names:
        fields = [y[name] for name in y.dtype.names]
        y = np.column_stack(fields[::-1] if fields[0].dtype == bool else fields)
    table = _data.numbers("y", y, X)
    if table.shape[1:] != (2,) and len(table):
        raise ValueError("for the cox loss y has two columns: the time, and 1 for an event or 0 for a censored row")
    table = table.reshape(-1, 2)
    return table[:, 0], table[:, 1]


def load(path: str | os.PathLike[str]) -> GLM:
    """Reads a model that the command line, an estimator's `save` or LIBLINEAR has written.

    The model of a table takes a data frame with the table's columns, and codes its categories as the command line does.
    """
    header, vectors, classes, names = _model_file.read(path)
    keys = "loss", "penalty", "l1", "l2", "huber_delta", "tweedie_power", "fit_intercept"
    model = GLM().set_params(standardize="standardized" in header, **{key: header.get(key) for key in keys})
    model.n_features_in_ = vectors.coef.shape[1]
    if classes is not None:
        model.classes_ = classes
    if names is not None:
        model.feature_names_in_ = names
    model._set(header, vectors)
    return cast(GLM, model)
