"""What differs between the versions of scikit-learn. The estimators follow the one that is installed."""

import re
import sys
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
    options = {"accept_sparse": "csr", "dtype": dtypes, "ensure_min_samples": min_rows}
    options["ensure_all_finite" if _VERSION >= (1, 6) else "force_all_finite"] = not fitting
    values = _frame_values(X, dtypes)
    if values is None and _VERSION >= (1, 6):
        return validation.validate_data(estimator, X, reset=fitting, **options)
    if values is None:
        return estimator._validate_data(X, reset=fitting, **options)
    if _VERSION >= (1, 6):
        validation.validate_data(estimator, X, reset=fitting, skip_check_array=True)
    else:
        estimator._check_feature_names(X, reset=fitting)
        estimator._check_n_features(X, reset=fitting)
    return validation.check_array(values, estimator=estimator, input_name="X", **options)


def _frame_values(X: object, dtypes: list[type[np.generic]]) -> NDArray[np.generic] | None:
    """Returns the array of a pandas frame that has one of these types. scikit-learn takes 4 µs to examine a column."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(X, pandas.DataFrame):
        return None
    types = set(X.dtypes.to_numpy())
    return np.asarray(X) if any(types == {np.dtype(dtype)} for dtype in dtypes) else None
