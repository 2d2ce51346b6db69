"""Times scikit-learn's multinomial lasso on the arrays that peers_libraries.go writes.

Prints seconds, and writes the weights. Usage: softmax.py FOLDER LOSS TOL L1
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.sparse import csc_matrix
from sklearn.linear_model import LogisticRegression

DENSE_ABOVE = 0.3  # the share of non-zeros from which the dense solver is used


def main(folder: Path, tol: float, l1: float) -> None:
    y, value = np.fromfile(folder / "labels"), np.fromfile(folder / "value")
    start, index = np.fromfile(folder / "start", np.int32), np.fromfile(folder / "index", np.int32)
    x = csc_matrix((value, index, start), (len(y), len(start) - 1)).tocsr()
    if x.nnz > DENSE_ABOVE * np.prod(x.shape):
        x = x.toarray()

    model = LogisticRegression(
        penalty="l1", solver="saga", C=1 / (len(y) * l1), fit_intercept=False, tol=tol, max_iter=10**6, random_state=0
    )
    began = time.perf_counter()
    model.fit(x, y)
    print(time.perf_counter() - began)
    model.coef_.tofile(folder / "weights")


main(Path(sys.argv[1]), float(sys.argv[3]), float(sys.argv[4]))
