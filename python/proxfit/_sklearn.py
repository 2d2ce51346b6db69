"""What differs between the versions of scikit-learn. The estimators follow the one that is installed."""

import re
from typing import TypeAlias

import numpy as np
import sklearn
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import spmatrix
from sklearn.base import BaseEstimator
from sklearn.utils import validation

Matrix: TypeAlias = "NDArray[np.generic] | spmatrix"

_VERSION = tuple(int(part) for part in re.findall(r"\d+", sklearn.__version__)[:2])

WEIGHTED_ALPHA_GRID = _VERSION >= (1, 6)
ONE_SIDED_ALPHA_GRID = _VERSION >= (1, 8)  # with positive=True
MULTINOMIAL_CHOLESKY = _VERSION >= (1, 6)
WEIGHTED_BALANCE = _VERSION >= (1, 7)  # class_weight="balanced" counts the sample weights
WEIGHTED_ACCURACY = _VERSION >= (1, 7)  # and so does LogisticRegressionCV's default score
WEIGHTED_SCORER = _VERSION >= (1, 4)  # and its other scores
RATIO_SETS_PENALTY = _VERSION >= (1, 8)  # l1_ratio alone says which penalty a logistic regression has


def validate(
    estimator: BaseEstimator, X: ArrayLike, *, fitting: bool, dtypes: list[type[np.generic]], min_rows: int
) -> Matrix:
    """Sets or checks the features' number and names. A fit leaves it to the library to find NaNs, which is faster."""
    options = dict(reset=fitting, accept_sparse="csr", dtype=dtypes, ensure_min_samples=min_rows)
    if _VERSION >= (1, 6):
        return validation.validate_data(estimator, X, ensure_all_finite=not fitting, **options)
    return estimator._validate_data(X, force_all_finite=not fitting, **options)
