"""Models along a falling sequence of l1."""

import copy
import operator
from collections.abc import Iterator
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from . import _base, _parameters
from ._data import Floats
from ._glm import GLM
from ._library import Json
from ._solve import Models, Stored


class Path:
    """What `path` returns. path[k] is a fitted GLM, and each attribute stacks the models' own."""

    def __init__(self, template: GLM, models: Models) -> None:
        self._template, self._models = template, models
        self.l1_, self.l2_, self.objective_, self.dual_gap_, self.residual_ = (
            np.array(models.figures[name]) for name in ("l1", "l2", "objective", "gap", "residual")
        )
        self.n_iter_ = models.iterations()

    @property
    def coef_(self) -> Floats:
        return np.array([model.coef_ for model in self])

    @property
    def intercept_(self) -> Floats:
        intercepts = self._models.vectors.intercept
        return intercepts.reshape(len(self), -1) if self._template._classifies() else intercepts

    def __len__(self) -> int:
        return len(self._models)

    def __getitem__(self, index: int) -> GLM:
        k = range(len(self))[operator.index(index)]
        model = copy.copy(self._template)
        model.set_params(l1=float(self.l1_[k]), l2=float(self.l2_[k]), l1_ratio=None)
        model._take(self._models.pick([k]))
        return model

    def __iter__(self) -> Iterator[GLM]:
        return (self[k] for k in range(len(self)))

    def __repr__(self) -> str:
        return f"<proxfit.Path of {len(self)} models, from l1={self.l1_[0]:.3g} to l1={self.l1_[-1]:.3g}>"

    def __getstate__(self) -> dict[str, object]:
        return _base.mark_pickle({"template": self._template, "models": self._models.stored()})

    def __setstate__(self, state: dict[str, object]) -> None:
        stored = _base.check_pickle(state)
        Path.__init__(self, cast(GLM, stored["template"]), Models.restored(cast(Stored, stored["models"])))


def path(
    X: ArrayLike,
    y: ArrayLike,
    *,
    l1: ArrayLike | None = None,
    l1_frac: ArrayLike | None = None,
    count: int | None = None,
    min_frac: float | None = None,
    early_stop: bool = False,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    **parameters: object,
) -> Path:
    """Fits a model at each of a falling sequence of l1 values, each from the one before.

    The values are `l1`; or the fractions `l1_frac` of the smallest that zeroes the model; or by default `count` (100)
    that fall geometrically from that one to `min_frac` of it: 0.0001, or 0.01 with more features than rows.
    `early_stop` ends the path once the fit has saturated. The other parameters are those of GLM.
    """
    template = GLM().set_params(**parameters)
    with template._fitting(y) as ranks:
        sequence: dict[str, Json] = {
            "L1": None if l1 is None else _parameters.number_list("l1", l1).tolist(),
            "L1Frac": None if l1_frac is None else _parameters.number_list("l1_frac", l1_frac).tolist(),
            "Count": 0 if count is None else _parameters.integer("count", count),
            "MinFrac": 0 if min_frac is None else _parameters.number("min_frac", min_frac, strict=True),
            "EarlyStop": _parameters.flag("early_stop", early_stop),
        }
        rows = template._rows(X, y, sample_weight, offset, ranks)
        models = template._problem().solve(rows, sequence)
    return Path(template, models)
