"""Model files, pickles, the wheel and the manual."""

import io
import json
import os
import pickle
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, need, python, run, sample
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.datasets import dump_svmlight_file

import proxfit

X, Y, TWO, THREE = sample()


@pytest.fixture(autouse=True)
def in_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def numbers(text):
    return np.loadtxt(io.StringIO(text))


@pytest.mark.parametrize(
    "model, y",
    [
        (proxfit.Lasso(0.1), Y),
        (proxfit.ElasticNetCV(), Y),
        (proxfit.GroupLasso(3, 0.1), Y),
        (proxfit.GLM("tweedie", tweedie_power=1.2), np.abs(Y)),
        (proxfit.GLM("cox"), np.column_stack([np.abs(Y), TWO == "yes"])),
        (proxfit.GLM("multinomial"), TWO),
        (proxfit.GLM("squared-hinge"), THREE),
        (proxfit.LogisticRegression(), TWO),
        (proxfit.LogisticRegression(), TWO == "yes"),
        (proxfit.LogisticRegression(), np.where(TWO == "yes", 10**17 + 1, 9 * 10**16 + 1)),
        (proxfit.LogisticRegression(), THREE),
        (proxfit.LogisticRegression(multi_class="multinomial"), TWO),
        (proxfit.LogisticRegression(solver="liblinear"), THREE),
        (proxfit.LogisticRegressionCV(Cs=2, refit=False), THREE.astype(str)),
    ],
    ids=lambda value: "" if isinstance(value, np.ndarray) else repr(value),
)
def test_the_command_line_predicts_as_python_does(command, model, y):
    clone(model).fit(X, y).save("model.json")
    model, loaded = model.fit(X, y), proxfit.load("model.json")
    np.save("X.npy", X)
    predicted = command("predict", "model.json", "X.npy")
    if hasattr(model, "classes_"):
        assert predicted.split() == list(map(str, model.predict(X))) == list(map(str, loaded.predict(X)))
    else:
        assert_allclose(numbers(predicted), model.predict(X), rtol=1e-9)
        assert_allclose(loaded.predict(X), model.predict(X), rtol=1e-12)
    if hasattr(model, "predict_proba"):
        order = [list(map(str, model.classes_)).index(str(label)) for label in loaded.classes_]
        assert_allclose(loaded.predict_proba(X), model.predict_proba(X)[:, order], atol=1e-12)
        printed = numbers(command("predict", "model.json", "X.npy", "--probability")).reshape(len(X), -1)
        assert_allclose(printed, loaded.predict_proba(X)[:, -printed.shape[1] :], atol=1e-9)


@pytest.mark.parametrize("zero_based", [False, True])
def test_a_saved_model_reads_libsvm_text(command, zero_based):
    model = proxfit.Lasso(0.1).fit(X, Y)
    model.save("model.json", zero_based=zero_based)
    dump_svmlight_file(X, Y, "data.svm", zero_based=zero_based)
    assert_allclose(numbers(command("predict", "model.json", "data.svm")), model.predict(X), atol=1e-9)


def test_a_frames_model_finds_a_tables_columns_by_name(command, pandas):
    frame = pandas.DataFrame(X, columns=list("abcdefghi")).assign(answer=TWO)
    model = proxfit.LogisticRegression().fit(frame.drop(columns="answer"), frame["answer"])
    model.save("model.json")
    frame[frame.columns[::-1]].to_csv("table.csv", index=False)
    metrics = json.loads(command("predict", "model.json", "table.csv", "--json"))
    assert metrics["accuracy"] == pytest.approx(model.score(frame.drop(columns="answer"), TWO))
    assert list(proxfit.load("model.json").feature_names_in_) == list("abcdefghi")


@pytest.mark.parametrize("loss, y", [("squared", Y), ("logistic", THREE), ("multinomial", THREE)])
def test_python_loads_and_refits_the_command_lines_model(command, loss, y):
    dump_svmlight_file(X, y, "data.svm", zero_based=False)
    command("train", "data.svm", "--loss", loss, "--l1", 0.02, "--l2", 0.01, "--tol", 1e-12, "-o", "model.json")
    model = proxfit.load("model.json")
    assert_allclose(model.predict(X), numbers(command("predict", "model.json", "data.svm")), atol=1e-9)
    assert_allclose(clone(model).set_params(tol=1e-12).fit(X, y).coef_, model.coef_, atol=1e-5)
    pickle.loads(pickle.dumps(model)).save("again.json")
    assert Path("again.json").read_text() == Path("model.json").read_text()


def test_a_tables_model_codes_a_frames_categories(command, pandas):
    frame = pandas.DataFrame({"size": X[:, 0], "kind": TWO, "zone": THREE * 1.0, "years": 1 + X[:, 1] ** 2})
    frame.assign(zone=THREE, claims=np.abs(Y).round()).to_csv("table.csv", index=False)
    flags = "--target", "claims", "--loss", "poisson", "--categorical", "zone", "--exposure-column", "years"
    command("train", "table.csv", *flags, "-o", "model.json")
    model, want = proxfit.load("model.json"), numbers(command("predict", "model.json", "table.csv"))
    assert_allclose(model.predict(frame), want, rtol=1e-9)
    assert_allclose(model.predict(frame.drop(columns="years"), offset=0), want / frame["years"], rtol=1e-9)
    with pytest.raises(ValueError, match='needs the column "kind"'):
        model.predict(frame.drop(columns="kind"))
    frame.loc[4, "size"] = np.nan
    with pytest.raises(ValueError, match='1 row of X cannot be scored: row 4 .column "size" is missing'):
        model.predict(frame)


@pytest.mark.parametrize("text", ["a\nb", "a\r\nb\r\n", "a\rb", '"a"\n"', "\n\n#", "see line 2: a"])
def test_messages_count_a_frames_rows_whatever_its_cells_hold(command, pandas, text):
    frame = pandas.DataFrame({"size": X[:, 0], "kind": TWO})
    frame.assign(y=Y).to_csv("table.csv", index=False)
    command("train", "table.csv", "-o", "model.json")
    model = proxfit.load("model.json")
    want = model.predict(frame)
    frame.insert(0, text, text)
    assert_array_equal(model.predict(frame), want)
    frame.loc[7, "kind"] = "line 2)"
    with pytest.warns(UserWarning, match=re.escape('has "line 2)" (first on row 7)')):
        model.predict(frame)
    frame.loc[[0, 4, 119], "size"] = np.nan
    with pytest.raises(ValueError, match=r"3 rows of X cannot be scored: row 0 \(.*\), row 4, row 119$"):
        model.predict(frame)


@pytest.mark.parametrize("flags", [[], ["--hash-bits", 2]])
def test_a_prepared_tables_model_takes_the_raw_frame(command, pandas, flags):
    days = pandas.Timestamp("2024-01-01") + pandas.to_timedelta(np.arange(120) % 50, "D")
    towns = [f"town {k % 6}" for k in range(120)]
    frame = pandas.DataFrame({"size": np.where(X[:, 0] == 0, np.nan, X[:, 0]), "day": days, "town": towns})
    frame.assign(y=Y + np.arange(120) % 6).to_csv("table.csv", index=False)
    command("train", "table.csv", "--prepare", *flags, "-o", "model.json")
    model = proxfit.load("model.json")
    assert_allclose(model.predict(frame), numbers(command("predict", "model.json", "table.csv")), rtol=1e-9)
    model.save("again.json")
    assert Path("again.json").read_text() == Path("model.json").read_text()


def test_files_that_cannot_be_used():
    model = proxfit.Lasso(0.1).fit(X, Y)
    with pytest.raises(OSError, match="nowhere"):
        model.save("nowhere/model.json")
    with pytest.raises(FileNotFoundError):
        proxfit.load("model.json")
    model.save("model.json")
    whole = Path("model.json").read_text()
    with pytest.raises(ValueError, match="several"):
        model.fit(X, X).save("model.json")
    assert Path("model.json").read_text() == whole
    Path("model.json").write_text(whole[:-20])
    with pytest.raises(ValueError, match="truncated"):
        proxfit.load("model.json")


def test_pickles_of_version_1_still_predict():
    """The file has X, and each kind of object with its predictions. Never write it again."""
    stored = (Path(__file__).parent / "testdata" / "version1.pickle").read_bytes()
    data, cases = pickle.loads(stored)
    assert {type(model).__name__ for model, _ in cases} == {name for name in proxfit.__all__ if name[0].isupper()}
    for model, want in cases:
        model = model[-1] if isinstance(model, proxfit.Path) else model
        assert_allclose(getattr(model, "predict_proba", model.predict)(data), want)
        model.save("model.json")
        assert_array_equal(proxfit.load("model.json").coef_, model.coef_)
    assert b"proxfit._" not in stored + pickle.dumps(cases)


def test_a_newer_pickle_is_refused():
    with pytest.raises(ValueError, match="newer proxfit"):
        proxfit.Lasso().__setstate__({**proxfit.Lasso().__getstate__(), "_proxfit_pickle_version": 2})


def test_the_wheel_is_outside_the_checkout_and_needs_neither_mpi_nor_pandas():
    assert ROOT not in Path(proxfit.__file__).parents
    code = """
import sys
class Absent:
    def find_spec(name, *_):
        if name in ("mpi4py", "pandas"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Absent)
import os, proxfit
print(proxfit.Lasso(0.5).fit([[1], [-1]], [2, -2]).coef_[0])
assert not os.path.exists("/proc/self/maps") or "libmpi" not in open("/proc/self/maps").read()
"""
    assert float(python(code)) == pytest.approx(1.5)


def test_pip_installs_from_a_git_url(tmp_path):
    git, source = (need("git"), "-c", "user.name=test", "-c", "user.email=test@localhost"), tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".git", "bin", "build", "dist"))
    for step in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "The files as they are"]:
        run(*git, *step, cwd=source)
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", "site", f"git+file://{source}")
    code = "import proxfit; print(proxfit.__file__, proxfit.Lasso(0.5).fit([[1], [-1]], [2, -2]).coef_[0])"
    file, weight = python(code, env={**os.environ, "PYTHONPATH": "site"}).rsplit(maxsplit=1)
    assert tmp_path in Path(file).resolve().parents and float(weight) == pytest.approx(1.5)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_code_runs(page):
    blocks = [b for b in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL) if "MPI" not in b]
    names = {"X": X, "y": np.abs(Y).round() if page != "README.md" else Y}
    exec("\n".join(blocks), names)
    assert np.any(names["model"].coef_)
