"""Sparse linear and logistic models with a duality gap, as scikit-learn estimators, on all cores or under mpi4py."""

from pathlib import Path as _File

from ._glm import GLM, load
from ._logistic import LogisticRegression
from ._logistic_cv import LogisticRegressionCV
from ._path import Path, path
from ._regression import ElasticNet, GroupLasso, Lasso
from ._regression_cv import ElasticNetCV, LassoCV

__version__ = _File(__file__).with_name("VERSION").read_text()

__all__ = [
    "GLM",
    "ElasticNet",
    "ElasticNetCV",
    "GroupLasso",
    "Lasso",
    "LassoCV",
    "LogisticRegression",
    "LogisticRegressionCV",
    "Path",
    "load",
    "path",
]

# Pickles name the package, so that its private modules may move.
for _name in __all__:
    globals()[_name].__module__ = __name__
