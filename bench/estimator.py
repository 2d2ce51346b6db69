"""Times one estimator's fit on the arrays that peers_libraries.go writes. Prints seconds, and writes the weights.

Usage: estimator.py FOLDER LOSS TOL L1 [SOLVER [SITE]]

SOLVER is one of scikit-learn's for a logistic loss, by default SAGA; or proxfit, which is installed in the folder SITE.
Of proxfit it prints the seconds of its second fit, of its first, and of a small one.
"""

import statistics
import sys
import time
from importlib import import_module
from pathlib import Path

import numpy as np
from scipy.sparse import csc_matrix, load_npz, save_npz, spmatrix
from sklearn.base import BaseEstimator

DENSE_ABOVE = 0.3  # the share of non-zeros from which the data is an array
SMALL_SHAPE, SMALL_FITS = (100, 10), 200


def read_columns(folder: Path, rows: int) -> spmatrix:
    """Returns a CSC matrix, or an array in Fortran order."""
    start, index = np.fromfile(folder / "start", np.int32), np.fromfile(folder / "index", np.int32)
    x = csc_matrix((np.fromfile(folder / "value"), index, start), (rows, len(start) - 1))
    return x.toarray(order="F") if x.nnz > DENSE_ABOVE * np.prod(x.shape) else x


def read_rows(folder: Path, rows: int) -> spmatrix:
    """Returns the data as users have it: a CSR matrix, or an array in C order. It is converted only once."""
    dense, sparse = folder / "rows.npy", folder / "rows.npz"
    if not dense.exists() and not sparse.exists():
        x = read_columns(folder, rows)
        if isinstance(x, np.ndarray):
            np.save(dense, np.ascontiguousarray(x))
        else:
            save_npz(sparse, x.tocsr(), compressed=False)
    return np.load(dense) if dense.exists() else load_npz(sparse)


def estimator(loss: str, tol: float, l1: float, rows: int, solver: str) -> BaseEstimator:
    module = import_module("proxfit" if solver == "proxfit" else "sklearn.linear_model")
    common = {"fit_intercept": False, "tol": tol, "max_iter": 100_000, "random_state": 0}
    if loss == "squared":
        return module.Lasso(l1, copy_X=False, **common)
    return module.LogisticRegression("l1", C=1 / (rows * l1), solver=solver.replace("proxfit", "saga"), **common)


def seconds(model: BaseEstimator, x: spmatrix, y: object, **options: bool) -> float:
    began = time.perf_counter()
    model.fit(x, y, **options)
    return time.perf_counter() - began


def small_fit(loss: str, tol: float) -> float:
    random = np.random.default_rng(0)
    x = random.normal(size=SMALL_SHAPE)
    scores = x.sum(axis=1) + random.normal(size=len(x))
    model, y = estimator(loss, tol, 0.01, len(x), "proxfit"), scores if loss == "squared" else scores > 0
    return statistics.median(seconds(model, x, y) for _ in range(SMALL_FITS))


def main(folder: Path, loss: str, tol: float, l1: float, solver: str = "saga") -> None:
    y = np.fromfile(folder / "labels")
    model = estimator(loss, tol, l1, len(y), solver)
    if solver == "proxfit":
        small, x = small_fit(loss, tol), read_rows(folder, len(y))
        first = seconds(model, x, y)
        print(seconds(model, x, y), first, small)
    elif loss == "squared":  # coordinate descent, which reads columns
        print(seconds(model, read_columns(folder, len(y)), y, check_input=False))
    else:
        print(seconds(model, read_rows(folder, len(y)), y))
    model.coef_.tofile(folder / "weights")


sys.path[:0] = sys.argv[6:]
main(Path(sys.argv[1]), sys.argv[2], float(sys.argv[3]), float(sys.argv[4]), *sys.argv[5:6])
