"""What test_mpi.py runs on each of three ranks. The argument names a function."""

import os
import pickle
import signal
import sys
import threading
import warnings

import numpy as np
import pytest
from conftest import sample, weights
from mpi4py import MPI
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold

import proxfit

WORLD = MPI.COMM_WORLD
X, Y, TWO, THREE = sample()
ORDER = np.argsort(THREE, kind="stable")  # so that a rank lacks some classes
X, Y, TWO, THREE = X[ORDER], Y[ORDER], TWO[ORDER], THREE[ORDER]


def own(cuts):
    return slice(*[0, *cuts, len(X)][WORLD.rank : WORLD.rank + 2])


def models():
    cases = [
        (proxfit.Lasso(0.1), Y),
        (proxfit.ElasticNet(0.1, positive=True), np.column_stack([Y, -Y])),
        (proxfit.GroupLasso(list("aabbcabcc"), 0.2), Y),
        (proxfit.LassoCV(n_alphas=5), Y),
        (proxfit.ElasticNetCV(l1_ratio=[0.3, 1], n_alphas=4, cv=KFold(3, shuffle=True, random_state=0)), Y),
        (proxfit.LogisticRegression(class_weight="balanced"), THREE),
        (proxfit.LogisticRegression("l1", solver="liblinear"), TWO),
        (proxfit.LogisticRegressionCV(Cs=3, cv=3), THREE),
        (proxfit.LogisticRegressionCV(Cs=3, cv=3, scoring="roc_auc"), TWO),
        (proxfit.GLM("cox", l2=0.1), np.column_stack([np.abs(Y), TWO == "yes"])),
        (proxfit.GLM("huber", l1=0.05, l2=0.05, algorithm="mspg", warm_start=True), Y),
        (proxfit.GLM("logistic", l2=0.05, standardize=True, algorithm="dvr"), TWO),
        (proxfit.GLM("logistic", l1=0.01, l2=0.05, algorithm="dave"), TWO),
    ]
    layouts = [np.asarray, sparse.csr_matrix, np.asfortranarray]
    for model, y in cases:
        want = clone(model.set_params(tol=1e-11)).fit(X, y, weights())
        for cuts, layout in zip([(0, 50), (30, 75), (70, 70)], layouts):
            if getattr(model, "algorithm", "") == "dave" and cuts[0]:  # its rank 0 must have no rows
                continue
            rows = own(cuts)
            labels = y[rows] if len(y[rows]) or y.ndim > 1 else []
            got = model.set_params(comm=WORLD).fit(layout(X[rows]), labels, weights()[rows])
            for name in "coef_", "intercept_", "alpha_", "mse_path_", "C_", "scores_":
                if hasattr(want, name):
                    mine, alone = (getattr(fitted, name) for fitted in (got, want))
                    if name == "scores_":
                        mine, alone = list(mine.values()), list(alone.values())
                    assert_allclose(mine, alone, atol=2e-4, err_msg=f"{name} of {model} at {cuts}")
            assert len(set(WORLD.allgather(pickle.dumps([got.coef_, got.dual_gap_, got.n_iter_])))) == 1
            assert len(got.predict(X[rows])) == len(y[rows])
    rows = own((0, 50))
    path = proxfit.path(X[rows], Y[rows], count=5, comm=WORLD)
    assert_allclose(path.coef_, proxfit.path(X, Y, count=5).coef_, atol=1e-4)


def errors():
    rows = own((40, 80))
    nan = X[rows].copy()
    nan[3, 2] = np.nan
    for text, change in [
        ("NaN in row 3, column 2", {"X": nan}),
        ("from 8 to 9 columns", {"X": X[rows, 1:]}),
        ("2D array", {"X": Y[rows]}),
        ("must be a string", {"X": np.full(nan.shape, {})}),
        ("inconsistent", {"y": Y}),
        ("different arguments", {"y": X[rows, :2]}),
        ("others not", {"sample_weight": weights()[rows]}),
        ("'alpha'", {"model": proxfit.Lasso(-1)}),
        ("different arguments", {"model": proxfit.Lasso(0.2)}),
        ("different arguments", {"model": proxfit.LassoCV()}),
        ("which must be string", {"model": proxfit.GLM(penalty=1)}),
    ]:
        for culprit in 0, 2:
            call = {"model": proxfit.Lasso(0.1), "X": X[rows], "y": Y[rows]}
            call |= change if WORLD.rank == culprit else {}
            with pytest.raises(ValueError, match=text):
                call.pop("model").set_params(comm=WORLD).fit(**call)
    with pytest.raises(ValueError, match="no rank has any rows"):
        proxfit.Lasso(comm=WORLD).fit(X[:0], Y[:0])
    with pytest.raises(ValueError, match="rank 0 coordinates"):
        proxfit.GLM(algorithm="dave", comm=WORLD).fit(X[rows], Y[rows])
    with pytest.warns(ConvergenceWarning):
        proxfit.LogisticRegression(max_iter=1, comm=WORLD).fit(X[rows], TWO[rows])
    afterwards = proxfit.Lasso(0.1, comm=WORLD).fit(X[rows], Y[rows])
    assert_allclose(afterwards.coef_, proxfit.Lasso(0.1).fit(X, Y).coef_, atol=1e-6)


def communicators():
    """The caller's messages are left alone, and any communicator will do."""
    received = np.zeros(1)
    request = WORLD.Irecv(received, MPI.ANY_SOURCE, MPI.ANY_TAG)
    rows = own((40, 80))
    model = clone(proxfit.Lasso(0.1, comm=WORLD)).fit(X[rows], Y[rows])
    assert not request.Test()
    WORLD.Barrier()
    WORLD.Send(np.full(1, 7.0), (WORLD.rank + 1) % 3)
    request.Wait()
    assert received == 7 and model.comm == WORLD
    copied = pickle.loads(pickle.dumps(model))
    assert copied.comm is None
    assert_array_equal(copied.predict(X), model.predict(X))

    part, together = WORLD.Split(WORLD.rank // 2, -WORLD.rank), slice(0, 80) if WORLD.rank < 2 else rows
    want = proxfit.Lasso(0.1).fit(X[together], Y[together]).coef_
    for _ in range(20):
        assert_allclose(proxfit.Lasso(0.1, comm=part).fit(X[rows], Y[rows]).coef_, want, atol=1e-6)
    with pytest.raises(ValueError, match="comm must be"):
        proxfit.Lasso(comm=MPI.COMM_NULL).fit(X, Y)

    wide = np.random.default_rng(0).normal(size=(len(X), 20_000))  # its messages are too long to be sent eagerly
    ridge = proxfit.GLM(l2=100, tol=1e-12)
    want = ridge.fit(wide, Y).coef_
    assert_allclose(ridge.set_params(comm=WORLD).fit(wide[rows], Y[rows]).coef_, want, atol=1e-7)
    assert not MPI.Is_finalized()


def interrupt():
    """Ctrl-C on one rank ends the fit on all."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    random = np.random.default_rng(WORLD.rank)
    rows = 150 * bool(WORLD.rank)
    data, y = random.normal(size=(rows, 600)) * np.logspace(0, -4, 600), random.normal(size=rows)
    slow = proxfit.GLM(l1=1e-9, algorithm="pg", tol=0, max_iter=10**12, max_time=60, comm=WORLD)
    if WORLD.rank == 1:
        threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        slow.set_params(settings={"as_published": True}).fit(data, y)
    assert proxfit.Lasso(0.01, comm=WORLD).fit(data, y).coef_.any()


warnings.simplefilter("error", ConvergenceWarning)
globals()[sys.argv[1]]()
print("passed")
