"""Times one estimator's fit on the arrays that peers_libraries.go writes. It writes the weights, and prints
the seconds of its first fit, of its last, and of a small one.

Usage: estimator.py FOLDER LOSS TOL L1 SOLVER [SITE]

SOLVER is one of scikit-learn's for the logistic loss, or proxfit, which is installed in the folder SITE.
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


def read(folder: Path, rows: int) -> spmatrix:
    """Returns the data as users have it: a CSR matrix, or an array in C order."""
    dense, sparse = folder / "rows.npy", folder / "rows.npz"
    if not dense.exists() and not sparse.exists():
        start, index = np.fromfile(folder / "start", np.int32), np.fromfile(folder / "index", np.int32)
        x = csc_matrix((np.fromfile(folder / "value"), index, start), (rows, len(start) - 1))
        if x.nnz > DENSE_ABOVE * np.prod(x.shape):
            np.save(dense, x.toarray(order="C"))
        else:
            save_npz(sparse, x.tocsr(), compressed=False)
    return np.load(dense) if dense.exists() else load_npz(sparse)


def estimator(loss: str, tol: float, l1: float, rows: int, solver: str) -> BaseEstimator:
    module = import_module("proxfit" if solver == "proxfit" else "sklearn.linear_model")
    common = {"fit_intercept": False, "tol": tol, "max_iter": 100_000, "random_state": 0}
    if loss == "squared":
        return module.Lasso(l1, **common)
    return module.LogisticRegression("l1", C=1 / (rows * l1), solver=solver.replace("proxfit", "saga"), **common)


def seconds(model: BaseEstimator, x: spmatrix, y: object) -> float:
    began = time.perf_counter()
    model.fit(x, y)
    return time.perf_counter() - began


def main(folder: Path, loss: str, tol: float, l1: float, solver: str) -> None:
    random = np.random.default_rng(0)
    small = random.normal(size=SMALL_SHAPE)
    scores = small.sum(axis=1) + random.normal(size=len(small))
    first = estimator(loss, tol, 0.01, len(small), solver)
    count = SMALL_FITS if solver == "proxfit" else 1  # which also loads the libraries
    times = [seconds(first, small, scores if loss == "squared" else scores > 0) for _ in range(count)]

    y = np.fromfile(folder / "labels")
    model = estimator(loss, tol, l1, len(y), solver)
    x = read(folder, len(y))
    fits = [seconds(model, x, y) for _ in range(2 if solver == "proxfit" else 1)]
    print(fits[0], fits[-1], statistics.median(times))
    model.coef_.tofile(folder / "weights")


sys.path[:0] = sys.argv[6:]
main(Path(sys.argv[1]), sys.argv[2], float(sys.argv[3]), float(sys.argv[4]), sys.argv[5])
