import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
DEADLINE = 240  # seconds; it only catches hangs


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"{report.longrepr[2]} (nothing may be skipped when CI=true)"


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::sklearn.exceptions.ConvergenceWarning:test_")


def need(program):
    return shutil.which(program) or pytest.skip(f"{program} is not installed")


def run(*argv, **options):
    """Returns what a program printed. One that hangs is terminated, so that a launcher ends its ranks."""
    pipe = subprocess.PIPE
    with subprocess.Popen(list(map(str, argv)), stdout=pipe, stderr=pipe, text=True, **options) as process:
        try:
            out, errors = process.communicate(timeout=DEADLINE)
        except subprocess.TimeoutExpired:
            process.terminate()
            pytest.fail(f"{argv} hangs: {process.communicate()}")
    assert process.returncode == 0, out + errors
    return out


def python(code, *arguments, **options):
    return run(sys.executable, "-c", code, *arguments, **options)


def sample(rows=120, features=9, seed=0):
    """Returns correlated features, of which a third are 0, and labels for a regression, two classes and three."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(rows, features)) + random.normal(0.5, 0.6, size=(rows, 1))
    X *= random.random(X.shape) > 1 / 3
    y = X[:, :4] @ [2, -1.5, 1, 0.5] + 1 + random.normal(size=rows)
    noisy = y + random.normal(size=rows)
    return X, y, np.where(noisy > 1.5, "yes", "no"), np.digitize(noisy, [0.5, 3]) * 2 + 1


def weights(rows=120):
    return np.random.default_rng(1).uniform(0.2, 3, rows)


@pytest.fixture
def pandas():
    return pytest.importorskip("pandas")


@pytest.fixture
def command():
    program = ROOT / "bin" / "proxfit"
    if not program.exists():
        pytest.skip("bin/proxfit is not built")
    return lambda *arguments: run(program, *arguments)


@pytest.fixture
def reference_data():
    folder = Path(os.environ.get("PROXFIT_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("there is no reference data; PROXFIT_DATA names its folder")
    return folder
