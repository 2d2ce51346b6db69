"""Times scikit-learn's Lasso on the arrays that scripts.go writes. Prints seconds, and writes the weights."""
import sys
import time
from pathlib import Path

import numpy as np
from scipy.sparse import csc_matrix
from sklearn.linear_model import Lasso

folder, _, tol, alpha = Path(sys.argv[1]), *sys.argv[2:]
y, start = np.fromfile(folder / "labels"), np.fromfile(folder / "start", np.int32)
x = csc_matrix((np.fromfile(folder / "value"), np.fromfile(folder / "index", np.int32), start), (len(y), len(start) - 1))
if x.nnz > 0.3 * np.prod(x.shape):
    x = x.toarray(order="F")

began = time.perf_counter()
lasso = Lasso(float(alpha), fit_intercept=False, tol=float(tol), max_iter=100_000, copy_X=False).fit(x, y, check_input=False)
print(time.perf_counter() - began)
lasso.coef_.tofile(folder / "weights")
