"""Starts on_ranks.py, on_mpich.py and the example under mpirun."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, need, run

import proxfit

PROGRAM = Path(__file__).with_name("on_ranks.py")
ON_THIS_MACHINE = {
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


def mpirun(*arguments, **environment):
    pytest.importorskip("mpi4py")
    launcher = need("mpirun"), "--oversubscribe", "--bind-to", "none", "-n", 3
    return run(*launcher, sys.executable, "-m", "mpi4py", *arguments, env=os.environ | ON_THIS_MACHINE | environment)


@pytest.mark.parametrize("case", ["models", "errors", "communicators", "interrupt"])
def test_three_ranks(case):
    assert mpirun(PROGRAM, case).count("passed") == 3


def test_an_mpi_that_allows_one_thread():
    assert mpirun(PROGRAM, "communicators", MPI4PY_RC_THREAD_LEVEL="single").count("passed") == 3


def test_mpich_whose_handles_are_ints():
    launcher = need("mpirun.mpich"), "-localhost", "127.0.0.1", "-n", 3
    out = run(*launcher, sys.executable, PROGRAM.with_name("on_mpich.py"), env=os.environ | {"UCX_TLS": "self,sm"})
    assert out.count("passed") == 3


def test_the_example(tmp_path):
    assert "3 ranks" in mpirun(ROOT / "jobs" / "fit_on_ranks.py", tmp_path / "model.json")
    assert np.flatnonzero(proxfit.load(tmp_path / "model.json").coef_).tolist() == list(range(10))
