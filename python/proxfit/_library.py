"""Loads the shared library, and calls it. internal/capi/proxfit.h declares its interface."""

import _thread
import ctypes
import json
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

Json = Union[None, bool, int, float, str, Sequence["Json"], Mapping[str, "Json"]]
Request = Mapping[str, bytes | NDArray[np.generic] | None]
Reply = dict[str, bytes]

_FILE = Path(__file__).with_name("libproxfit.so")
_MFD_CLOEXEC = 1
_SIGNAL_POLL = 0.05  # seconds; a signal that another thread has taken does not wake a wait


class _Array(ctypes.Structure):
    _fields_ = [("name", ctypes.c_char_p), ("data", ctypes.c_void_p), ("size", ctypes.c_int64)]


class _Message(ctypes.Structure):
    _fields_ = [("arrays", ctypes.POINTER(_Array)), ("count", ctypes.c_int64)]


class _Loader:
    """Loads the library at its first use in each process.

    The Go runtime's threads do not survive a fork, and a call would wait for them for ever. So the child of a process
    that had loaded it loads a copy of the file, which starts a runtime of its own.
    """

    def __init__(self) -> None:
        self.ever_loaded = False
        self.forget()
        os.register_at_fork(after_in_child=self.forget)

    def forget(self) -> None:
        self.lock = threading.Lock()
        self.library: ctypes.CDLL | None = None

    def __call__(self) -> ctypes.CDLL:
        with self.lock:
            if self.library is None:
                path = self.copy() if self.ever_loaded else str(_FILE)
                self.ever_loaded = True
                self.library = ctypes.CDLL(path)
                self.library.proxfit_call.restype = self.library.proxfit_free.restype = None
            return self.library

    @staticmethod
    def copy() -> str:
        create = getattr(ctypes.CDLL(None), "memfd_create", None)  # which conda's Python leaves out of os
        if create is None or (descriptor := create(_FILE.name.encode(), _MFD_CLOEXEC)) < 0:
            raise RuntimeError("here proxfit cannot run in a process that was forked after a fit: use 'spawn'")
        with open(descriptor, "wb", closefd=False) as file:
            file.write(_FILE.read_bytes())
        return f"/proc/{os.getpid()}/fd/{descriptor}"  # the loader knows a library by its name, so that must be new


load = _Loader()


def flat(values: ArrayLike, dtype: type[np.generic]) -> NDArray[np.generic]:
    return np.require(values, dtype, ["C_CONTIGUOUS", "ALIGNED"])


def encode(arguments: Json) -> bytes:
    def plain(value: object) -> object:
        if isinstance(value, (np.generic, np.ndarray)):
            return value.tolist()
        raise ValueError(f"{value!r} cannot be a parameter")

    return json.dumps(arguments, default=plain, allow_nan=False).encode()


def call(operation: str, request: Request, interruptible: bool = True) -> Reply:
    """Runs an operation without the GIL. Arrays must be contiguous and aligned; they are not copied.

    Python handles signals only between the main thread's bytecodes, so an interruptible call runs on another thread.
    """
    library, interrupt = load(), ctypes.c_int32()
    given: Request = {"operation": operation.encode(), **request}
    held = {
        name: np.frombuffer(value, np.uint8) if isinstance(value, bytes) else value
        for name, value in given.items()
        if value is not None
    }

    def run() -> Reply:
        arrays = (_Array * len(held))(*(_Array(name.encode(), a.ctypes.data, a.nbytes) for name, a in held.items()))
        reply = _Message()
        library.proxfit_call(ctypes.byref(_Message(arrays, len(held))), ctypes.byref(interrupt), ctypes.byref(reply))
        try:
            return {
                a.name.decode(): bytes((ctypes.c_char * a.size).from_address(a.data))
                for a in reply.arrays[: reply.count]
            }
        finally:
            library.proxfit_free(ctypes.byref(reply))

    on_main_thread = threading.current_thread() is threading.main_thread()
    reply = _await(run, interrupt) if interruptible and on_main_thread else run()
    if "refusal" in reply:
        raise ValueError(reply["refusal"].decode(errors="replace"))
    if "failure" in reply:
        raise RuntimeError(reply["failure"].decode(errors="replace"))
    return reply


def _await(run: Callable[[], Reply], interrupt: ctypes.c_int32) -> Reply:
    """A bare thread starts in a fraction of the time that threading.Thread takes, which a small fit would notice."""
    outcome: list[Reply | Exception] = []
    running, begun = threading.Lock(), threading.Event()
    running.acquire()

    def work() -> None:
        begun.set()
        try:
            outcome.append(run())
        except Exception as error:
            outcome.append(error)
        running.release()

    try:
        _thread.start_new_thread(work, ())
        while not outcome:
            running.acquire(timeout=_SIGNAL_POLL)
    except BaseException:
        interrupt.value = 1
        if begun.is_set() and not outcome:
            running.acquire()
        raise
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]
