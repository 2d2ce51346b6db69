"""Fits one sparse logistic model to rows that are spread over MPI ranks.

    mpirun -n 4 python3 -m mpi4py fit_on_ranks.py model.json
"""

import sys

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

import proxfit

ROWS, FEATURES, INFORMATIVE = 20_000, 200, 10


def own_rows(rank: int) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Stands for reading this rank's part of your data."""
    random = np.random.default_rng(rank)
    X = random.normal(size=(ROWS, FEATURES))
    return X, X[:, :INFORMATIVE].sum(axis=1) + random.logistic(size=ROWS) > 0


def main(output: str) -> None:
    comm = MPI.COMM_WORLD
    X, y = own_rows(comm.rank)
    model = proxfit.GLM("logistic", l1_frac=0.1, comm=comm).fit(X, y)
    accuracy = comm.allreduce(model.score(X, y)) / comm.size  # every rank has the model
    if comm.rank == 0:
        model.save(output)
        print(f"{comm.size} ranks chose {np.count_nonzero(model.coef_)} of {FEATURES} features.")
        print(f"The accuracy is {accuracy:.3f}, and the duality gap {model.dual_gap_:.1e}.")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "model.json")
