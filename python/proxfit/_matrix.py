"""Turns the caller's X into arrays that the library reads, with a copy only where it needs one."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.base import BaseEstimator

from . import _sklearn
from ._library import Json, Request, flat
from ._ranks import Ranks
from ._sklearn import Matrix

# The types that the library reads, with their kernels.Form. Any other is converted to the first.
_FORMS: dict[type[np.generic], int] = {np.float64: 3, np.float32: 2, np.int8: 1}


def request(X: Matrix) -> tuple[Json, Request]:
    """Returns the library's description of a checked matrix, and its arrays."""
    shape = {"Rows": X.shape[0], "Cols": X.shape[1], "Form": _FORMS[X.dtype.type]}
    if isinstance(X, np.ndarray):
        return {**shape, "ByColumns": not X.flags.c_contiguous}, {"value": X}
    stored = max(0, X.indptr[-1]) if len(X.indptr) else 0
    value = flat(X.data[:stored], X.dtype.type)
    return shape, {"start": flat(X.indptr, np.int64), "index": _narrowed(X.indices[:stored]), "value": value}


def _narrowed(index: NDArray[np.int32 | np.int64]) -> NDArray[np.generic]:
    if index.dtype != np.int32 and index.size and not 0 <= index.min() <= index.max() < 2**31:
        raise ValueError("X has an index that is negative, or above 2**31 - 1")
    return flat(index, np.int32)


def _as_csr(X: sparse.spmatrix, check_indices: bool) -> sparse.spmatrix:
    """SciPy trusts the indices, and its conversions may sort them in place. So it gets a checked twin of the matrix."""
    if len(X.shape) != 2 or X.dtype.kind == "c":
        raise ValueError("Complex data not supported" if X.dtype.kind == "c" else "X must have 2 dimensions")
    native = X.dtype.type in _FORMS and X.dtype.isnative
    if X.format == "csr" and native and not check_indices:
        return X
    if X.format not in ("csr", "csc", "bsr"):
        X = X.tocoo()
        return sparse.coo_matrix((X.data.astype(np.float64, copy=False), (X.row, X.col)), X.shape).tocsr()
    twin = type(X)((X.data if native else X.data.astype(np.float64), X.indices, X.indptr), X.shape)
    twin.check_format(full_check=True)
    if np.any(np.diff(twin.indptr) < 0):  # which SciPy lets pass if the last is 0
        raise ValueError("the index pointers of X must not decrease")
    return twin.tocsr()


def checked(estimator: BaseEstimator, X: ArrayLike, *, fitting: bool, min_rows: int) -> Matrix:
    """Returns an aligned array in C or Fortran order, or a CSR matrix."""
    if sparse.issparse(X):
        X = _as_csr(X, check_indices=not fitting)
    elif type(X) is np.ndarray and X.dtype == np.bool_:
        X = X.view(np.int8)
    matrix = _sklearn.validate(estimator, X, fitting=fitting, dtypes=list(_FORMS), min_rows=min_rows)
    if isinstance(matrix, np.ndarray) and not (matrix.flags.forc and matrix.flags.aligned):
        return np.array(matrix, order="C")
    return matrix


def for_training(estimator: BaseEstimator, X: ArrayLike, ranks: Ranks) -> Matrix:
    """Is checked for all ranks together. One without rows takes the others' feature names."""
    matrix = checked(estimator, X, fitting=True, min_rows=int(ranks.size == 1))
    if ranks.size > 1:
        shapes = ranks.gather("features", (*matrix.shape, tuple(getattr(estimator, "feature_names_in_", ()))))
        widths, names = {width for _, width, _ in shapes}, {names for rows, _, names in shapes if rows}
        if len(widths) > 1:
            raise ValueError(f"the ranks' matrices have from {min(widths)} to {max(widths)} columns")
        if len(names) != 1:
            raise ValueError("the ranks' columns have different names" if names else "no rank has any rows")
        vars(estimator).pop("feature_names_in_", None)
        if shared := names.pop():
            estimator.feature_names_in_ = np.array(shared, object)
    return matrix


def with_constant(X: Matrix, value: float) -> Matrix:
    """Returns a copy with a last column that has one value."""
    column = np.full((X.shape[0], 1), value)
    if isinstance(X, np.ndarray):
        return np.hstack([X, column])
    return sparse.hstack([_as_csr(X, check_indices=True), sparse.csr_matrix(column)], "csr")
