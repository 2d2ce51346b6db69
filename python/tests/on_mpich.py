"""Fits on three ranks of MPICH. Debian's mpi4py is for Open MPI, so this tells the library what that would."""

import ctypes
import ctypes.util
import time

import numpy as np
from numpy.testing import assert_allclose

import proxfit
from proxfit import _library
from proxfit._data import Rows
from proxfit._ranks import Ranks
from proxfit._solve import Problem

NAME, WORLD = ctypes.util.find_library("mpich"), 0x44000000
mpich, rank = ctypes.CDLL(NAME), ctypes.c_int()
mpich.MPI_Init(None, None)
mpich.MPI_Comm_rank(WORLD, ctypes.byref(rank))
ABI = {"Byte": 0x4C00010D, "AnySource": -2, "AnyTag": -1, "SourceWord": 2, "TagWord": 3, "RequestSize": 4}


class OnMPICH(Ranks):
    def call(self, operation, request):
        described = {"Comm": WORLD, "Rank": rank.value, "Size": 3, "Library": NAME, **ABI}
        return _library.call(operation, {**request, "mpi": _library.encode(described)}, interruptible=False)


random = np.random.default_rng(0)
X, y = random.normal(size=(60, 20_000)), random.normal(size=60)  # its messages are too long to be sent eagerly
own = slice(20 * rank.value, 20 * rank.value + 20)
models = Problem({"Loss": "squared", "L2": 100}, {"Tol": 1e-12}).solve(Rows(OnMPICH(None), X[own], y[own]))
assert_allclose(models.vectors.coef.toarray()[0], proxfit.GLM(l2=100, tol=1e-12).fit(X, y).coef_, atol=1e-7)
time.sleep(0.05)  # as in mpi/library_mpich.go
mpich.MPI_Finalize()
print("passed")
