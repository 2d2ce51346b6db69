"""The ranks of one fit, and what keeps them in step."""

import ctypes
import sys
from types import TracebackType
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm
Comm: TypeAlias = "Intracomm | None"

T = TypeVar("T")


class InputError(ValueError, TypeError):
    """Input of the wrong type. All bad input is a ValueError, but scikit-learn expects a TypeError for this."""


class Ranks:
    """A context in which all ranks of a communicator fit together. Without one, this process is the only rank.

    Every exchange is an allgather, and so is leaving the context. A rank that raises thus meets the others at their
    next exchange, whichever that is, and they raise too.
    """

    def __init__(self, comm: Comm) -> None:
        self.rank, self.size, self._comm, self._parted = 0, 1, None, False
        if comm is None:
            return
        mpi = sys.modules.get("mpi4py.MPI")
        if mpi is None or not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
            raise InputError(f"comm must be an intracommunicator of mpi4py that has this rank, not {comm!r}")
        if not mpi.Is_initialized() or mpi.Is_finalized():
            raise ValueError("comm is given, but MPI is not running")
        self.rank, self.size, self._mpi = comm.Get_rank(), comm.Get_size(), mpi
        if self.size > 1:
            self._comm = mpi.Intracomm.Dup(comm)
            self._comm.Set_errhandler(mpi.ERRORS_ARE_FATAL)  # the library reads no return codes

    def __enter__(self) -> "Ranks":
        return self

    def __exit__(self, _: type[BaseException] | None, error: BaseException | None, __: TracebackType | None) -> None:
        try:
            if not self._parted:
                self._exchange("end", None, error)
        finally:
            if self._comm is not None and not isinstance(error, RuntimeError):  # which may leave messages behind
                self._comm.Free()
        if isinstance(error, (TypeError, OverflowError)) and not isinstance(error, ValueError):
            raise InputError(str(error)) from error

    def _exchange(self, step: str, value: T, error: BaseException | None = None) -> list[T]:
        if self._comm is None:
            return [value]
        kind = next((k for k in (KeyboardInterrupt, ValueError) if isinstance(error, k)), RuntimeError)
        kind = ValueError if isinstance(error, (TypeError, OverflowError)) else kind
        steps, values, errors = zip(*self._comm.allgather((step, value, error and (kind, str(error)))))
        self._parted = any(errors) or len(set(steps)) > 1
        if self._parted and error is None:
            for rank, failure in enumerate(errors):
                if failure:
                    raise failure[0](f"on rank {rank}: {failure[1]}")
            raise ValueError("the ranks were given different arguments")
        return list(values)

    def gather(self, step: str, value: T) -> list[T]:
        """Returns every rank's value. All must name the same step."""
        return self._exchange(step, value)

    def sum(self, step: str, value: ArrayLike) -> NDArray[np.float64]:
        """The terms are added in one order, so all ranks get the same bits."""
        own = np.asarray(value, np.float64)
        return np.asarray(np.sum(self.gather(f"{step} {own.shape}", own), axis=0))

    def call(self, operation: str, request: _library.Request) -> _library.Reply:
        """Calls the library on all ranks."""
        if self._comm is None:
            return _library.call(operation, request)
        _library.load()
        request = {**request, "mpi": _library.encode(self._describe())}
        self.gather(operation, None)
        return _library.call(operation, request, self._mpi.Query_thread() >= self._mpi.THREAD_SERIALIZED)

    def _describe(self) -> _library.Json:
        """Returns an mpi.Borrowed: all that the library would otherwise have from this MPI's header."""
        mpi, source, tag = self._mpi, 12345, 23456
        status = mpi.Status()
        status.Set_source(source)
        status.Set_tag(tag)
        words = list((ctypes.c_int * (mpi._sizeof(status) // 4)).from_address(mpi._addressof(status)))
        return {
            "Comm": mpi._handleof(self._comm) % 2**64,
            "Rank": self.rank,
            "Size": self.size,
            "Library": mpi.__file__,
            "Byte": mpi._handleof(mpi.BYTE) % 2**64,
            "AnySource": mpi.ANY_SOURCE,
            "AnyTag": mpi.ANY_TAG,
            "SourceWord": words.index(source),
            "TagWord": words.index(tag),
            "RequestSize": mpi._sizeof(mpi.Request),
        }


def shareable(comm: Comm) -> Comm:
    """Returns the same communicator as an object that sklearn.clone can deep-copy."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not isinstance(comm, mpi.Intracomm) or hasattr(comm, "__deepcopy__"):
        return comm
    return cast(Comm, type("Intracomm", (mpi.Intracomm,), {"__deepcopy__": lambda self, _: self})(comm))
