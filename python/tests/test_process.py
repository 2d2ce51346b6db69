"""Signals, threads and forks. Each test has an interpreter of its own."""

from conftest import python

# Without a limit, this fit would take a minute.
SLOW = """
import os, signal, sys, threading, time, warnings
import numpy as np, proxfit
random = np.random.default_rng(0)
X = random.normal(size=(300, 600)) * np.logspace(0, -4, 600)
y = random.normal(size=300)
slow = proxfit.GLM(l1=1e-9, algorithm="pg", settings={"as_published": True}, tol=0, max_iter=10**12, max_time=60)
def quick():
    return proxfit.Lasso(0.01).fit(X, y).coef_.tolist()
want = quick()
"""


def test_ctrl_c_interrupts_a_fit():
    code = """
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
began = time.monotonic()
try:
    slow.fit(X, y)
except KeyboardInterrupt:
    print(time.monotonic() - began)
assert not hasattr(slow, "coef_") and quick() == want
used = time.process_time()
time.sleep(0.5)
assert time.process_time() - used < 0.1, "the fit goes on"
"""
    assert float(python(SLOW + code)) < 30


def test_other_threads_run_during_a_fit():
    code = """
fit = threading.Thread(target=slow.fit, args=(X, y), daemon=True)
fit.start()
time.sleep(0.5)
print(quick() == want and fit.is_alive())
"""
    assert python(SLOW + code).strip() == "True"


def test_a_process_forked_after_a_fit_or_during_one_can_fit():
    code = """
import multiprocessing
def check(depth):
    try:
        assert quick() == want
    except RuntimeError as error:
        assert sys.platform != "linux" and "forked" in str(error)
    if depth and (child := os.fork()) == 0:
        os._exit(check(depth - 1))
    return os.waitpid(child, 0)[1] if depth else 0
for during in False, True:
    if during:
        threading.Thread(target=slow.fit, args=(X, y), daemon=True).start()
        time.sleep(0.2)
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
        print(*pool.map(check, [0, 1, 2, 0], 1))
assert quick() == want
"""
    assert python(SLOW + code).split() == ["0"] * 8


def test_a_broken_pipe_is_still_an_exception():
    code = """
reader, writer = os.pipe()
os.close(reader)
try:
    os.write(writer, b"x")
except BrokenPipeError:
    print("raised")
"""
    assert python(SLOW + code).strip() == "raised"
