"""Has the library fit a model or a path, and reads its reply."""

import json
import re
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from ._data import Floats, Rows
from ._library import Json, Reply, Request, encode, flat

_FIGURES = np.dtype([(name, np.float64) for name in ("l1", "l2", "objective", "gap", "residual", "updates")])

Stored = tuple[Reply, int, NDArray[np.void], list[str], dict[str, Json], float]

# The library's fields whose parameter has another name.
_NAMES = {
    "X": "X",
    "Weights": "sample_weight",
    "ClassWeights": "class_weight",
    "MaxUpdates": "max_iter",
    "NonNegative": "positive",
    "GroupSize": "groups",
    "Offsets": "offset",
    "Threads": "n_jobs",
    "Seed": "random_state",
    "Start": "the model to start from",
    "Fit": "GLM",
}


@dataclass(frozen=True)
class Vectors:
    """Linear scores: a row of coef and an intercept for each."""

    coef: sparse.csr_matrix
    intercept: Floats

    @staticmethod
    def of(coef: ArrayLike, intercept: ArrayLike) -> "Vectors":
        """Takes an estimator's attributes."""
        matrix = sparse.csr_matrix(coef if sparse.issparse(coef) else np.atleast_2d(coef), dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        return Vectors(matrix, np.zeros(matrix.shape[0]) + np.asarray(intercept))

    @staticmethod
    def read(reply: Reply, features: int) -> "Vectors":
        intercept = np.frombuffer(reply["intercept"]).copy()
        return Vectors(read_matrix(reply, "coef_", features), intercept)

    def arrays(self) -> Request:
        return {
            "coef_start": flat(self.coef.indptr, np.int64),
            "coef_index": flat(self.coef.indices, np.int32),
            "coef_value": flat(self.coef.data, np.float64),
            "intercept": flat(self.intercept, np.float64),
        }

    @staticmethod
    def stacked(parts: list["Vectors"]) -> "Vectors":
        if len(parts) == 1:
            return parts[0]
        return Vectors(sparse.vstack([p.coef for p in parts], "csr"), np.concatenate([p.intercept for p in parts]))

    def pick(self, places: ArrayLike) -> "Vectors":
        return Vectors(self.coef[np.asarray(places)], self.intercept[np.asarray(places)])

    def negated(self) -> "Vectors":
        return Vectors(-self.coef, -self.intercept)

    def mirrored(self) -> "Vectors":
        """Returns the two vectors of a multinomial model for which scikit-learn keeps one."""
        return Vectors.stacked([self.negated(), self])

    def lines(self) -> Floats:
        """Returns a row of coefficients for each vector, with its intercept last."""
        return np.column_stack([self.coef.toarray(), self.intercept])

    def scores(self, X: sparse.csr_matrix, rows: NDArray[np.int64]) -> Floats:
        """Returns some rows' scores. Of a dense X it copies only the columns in use."""
        used = np.unique(self.coef.indices)
        part = X[rows][:, used] if sparse.issparse(X) else X[np.ix_(rows, used)]
        return np.asarray(part @ self.coef[:, used].toarray().T + self.intercept)


def read_matrix(reply: Reply, prefix: str, columns: int) -> sparse.csr_matrix:
    start, index = np.frombuffer(reply[prefix + "start"], np.int64), np.frombuffer(reply[prefix + "index"], np.int32)
    return sparse.csr_matrix((np.frombuffer(reply[prefix + "value"]), index, start), (len(start) - 1, columns))


@dataclass(frozen=True)
class Models:
    """Fitted models, which have equally many vectors."""

    vectors: Vectors  # of one model after another
    figures: NDArray[np.void]  # _FIGURES for each model
    statuses: list[str]
    posed: dict[str, Json]  # what the models' files have in common
    max_l1: float

    def __len__(self) -> int:
        return len(self.figures)

    def pick(self, models: ArrayLike) -> "Models":
        chosen = np.asarray(models)
        vectors = self.vectors.pick(np.arange(len(self.vectors.intercept)).reshape(len(self), -1)[chosen].ravel())
        return replace(self, vectors=vectors, figures=self.figures[chosen], statuses=[self.statuses[k] for k in chosen])

    def stored(self) -> Stored:
        """Returns only what NumPy and Python define, so that later releases can read it."""
        arrays = {name: np.asarray(array).tobytes() for name, array in self.vectors.arrays().items()}
        return arrays, self.vectors.coef.shape[1], self.figures, self.statuses, self.posed, self.max_l1

    @staticmethod
    def restored(stored: Stored) -> "Models":
        return Models(Vectors.read(*stored[:2]), *stored[2:])

    def iterations(self) -> NDArray[np.int64]:
        """Finding that the start is optimal counts as one, as in scikit-learn."""
        return np.maximum(self.figures["updates"], 1).astype(np.int64)

    def header(self) -> dict[str, Json]:
        """Returns the first model's part of the header of its file."""
        figures = {name: float(self.figures[0][name]) for name in ("l1", "l2", "objective", "gap")}
        return {**self.posed, "status": self.statuses[0], **{k: v for k, v in figures.items() if np.isfinite(v)}}


@dataclass(frozen=True)
class Problem:
    """The arguments of glm.Fit, by the names of their fields."""

    objective: Mapping[str, Json]
    options: Mapping[str, Json]
    lists: Request = field(default_factory=dict)

    def having(self, **objective: Json) -> "Problem":
        return replace(self, objective={**self.objective, **objective})

    def within(self, tol: float) -> "Problem":
        return replace(self, options={**self.options, "Tol": tol})

    def solve(self, rows: Rows, sequence: Json = None, start: Vectors | None = None) -> Models:
        """Fits one model, or with a sequence a path. It warns of an early stop."""
        arguments, arrays = rows.request()
        arguments |= {"Objective": self.objective, "Options": self.options, "Sequence": sequence}
        request: Request = {"json": encode(arguments), **arrays, **self.lists, **(start.arrays() if start else {})}
        try:
            reply = rows.ranks.call("fit", request)
        except ValueError as error:
            raise ValueError(_in_python(str(error))) from None
        results = json.loads(reply["json"])
        if results["Status"] == "interrupted":
            raise KeyboardInterrupt("another rank was interrupted")
        figures = np.frombuffer(reply["figures"], _FIGURES)
        for text in results["Warnings"] or []:
            warn(_in_python(text), UserWarning)
        if results["Status"] != "converged":
            gap = f" The duality gap is {figures['gap'].max():.3g}." if np.isfinite(figures["gap"]).all() else ""
            warn(f"The fit did not converge: {_in_python(results['Cause'])}.{gap}", ConvergenceWarning)
        sizes = rows.ranks.gather("rows", (len(rows.y), rows.offsets is not None))
        posed = {
            "loss": results["Loss"],
            "penalty": results["Penalty"],
            "huber_delta": results["HuberDelta"],
            "tweedie_power": results["TweediePower"],
            "fit_intercept": not self.objective.get("NoIntercept") and results["Loss"] != "cox",
            "standardized": bool(self.objective.get("Standardize")),
            "algorithm": results["Algorithm"],
            "rows": sum(size for size, _ in sizes),
            "offsets": any(shifted for _, shifted in sizes),
        }
        return Models(Vectors.read(reply, rows.X.shape[1]), figures, results["Statuses"], posed, results["MaxL1"])

    def solve_at(self, rows: Rows, strength: float, ratio: float, start: Vectors | None = None) -> Models:
        """Fits l1 = strength·ratio and l2 = strength·(1 − ratio)."""
        return self.having(L1=strength * ratio, L2=strength * (1 - ratio)).solve(rows, start=start)

    def solve_along(self, rows: Rows, strengths: Floats, ratio: float) -> Models:
        """Is solve_at for each of some strengths, in any order, as one path."""
        negated, places = np.unique(-strengths * (ratio or 1), return_inverse=True)
        sequence = {"L1" if ratio else "L2": (0 - negated).tolist()}
        return self.having(L1Ratio=ratio).solve(rows, sequence).pick(places)


def _in_python(text: str) -> str:
    """Replaces the names of the library's fields by those of the parameters."""

    def rename(match: re.Match[str]) -> str:
        name = _NAMES.get(match[1]) or re.sub(r"\B(?=[A-Z])", "_", match[1]).lower()
        return f"{name}={match[2]!r}" if match[2] else name

    text = re.sub(r"`(Loss|Penalty|Algorithm)` ([a-z][a-z0-9-]*)", rename, text)
    return re.sub(r"([+-])Inf\b", r"\1inf", re.sub(r"`([A-Z][A-Za-z0-9]*)`()", rename, text))


def warn(text: str, category: type[Warning]) -> None:
    """Points at the caller's own line."""
    frame, level, package = sys._getframe(), 1, str(Path(__file__).parent)
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, level)
