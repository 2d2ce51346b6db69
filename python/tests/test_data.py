"""What the estimators take, and what they refuse."""

import pickle
import sys

import numpy as np
import pytest
from conftest import python, sample, weights
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import linear_model
from sklearn.base import clone

import proxfit

_, Y, TWO, THREE = sample()
X = np.minimum(np.round(np.abs(sample()[0]) * 4), 100)  # whole numbers, which every type holds


def unsorted_with_repeats(X):
    a = sparse.csr_matrix(X[:, ::-1])
    index = np.repeat(X.shape[1] - 1 - a.indices, 2)
    return sparse.csr_matrix((np.repeat(a.data / 2, 2), index, 2 * a.indptr), X.shape)


def long_indices(X):
    a = sparse.csr_matrix(X)
    a.indices, a.indptr = a.indices.astype(np.int64), a.indptr.astype(np.int64)
    return a


def unaligned(X):
    return np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(X.shape)


LAYOUTS = {
    **{
        f"{dtype} {order}": lambda X, dtype=dtype, order=order: np.array(X, dtype, order=order)
        for dtype in ("f8", "f4", "f2", "i1", "u1", "i8", ">f8", "g", "O")
        for order in "CF"
    },
    **{
        f"{form} {dtype}": lambda X, form=form, dtype=dtype: sparse.csr_matrix(X.astype(dtype)).asformat(form)
        for form in ("csr", "csc", "coo", "lil", "bsr")
        for dtype in ("f8", "f4", "i1", "i8")
    },
    "list": lambda X: X.tolist(),
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "reversed": lambda X: X[::-1].copy()[::-1],
    "unaligned": unaligned,
    "csr array": sparse.csr_array,
    "long indices": long_indices,
    "unsorted": unsorted_with_repeats,
    "unsorted csc": lambda X: unsorted_with_repeats(X.T).T,
    "unsorted integers": lambda X: unsorted_with_repeats(2 * X).astype(int) / 2,
}

MODELS = [
    (proxfit.Lasso(0.3, tol=1e-10), Y),
    (proxfit.LassoCV(alphas=[1, 0.1], tol=1e-10), Y),
    (proxfit.LogisticRegression(tol=1e-10), THREE),
    (proxfit.GLM("logistic", l2=0.01, standardize=True, tol=1e-12), TWO),
    (proxfit.GLM(l1=0.1, algorithm="mspg", tol=1e-12), Y),
]


def state(data):
    """Returns the bytes that the caller holds, without SciPy's cached flags."""
    if sparse.issparse(data) and hasattr(data, "indptr"):
        return pickle.dumps([data.data, data.indices, data.indptr])
    return pickle.dumps(data)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_model_and_stays_as_it_was(layout):
    data, sample_weight = LAYOUTS[layout](X), weights()
    before = state(data)
    for model, y in MODELS:
        want, labels = clone(model).fit(X, y, weights()), y.copy()
        got = clone(model).fit(data, labels, sample_weight)
        assert_allclose(got.coef_, want.coef_, atol=1e-5)
        assert got.score(data, y) == pytest.approx(want.score(X, y), abs=1e-5)
        assert state(data) == before and np.array_equal(labels, y) and np.array_equal(sample_weight, weights())


@pytest.mark.parametrize("layout", ["f4 C", "f8 F", "csr f4"])
def test_a_column_far_from_zero_is_centred_in_a_copy(layout):
    data = LAYOUTS[layout](X + np.eye(9)[2] * 1e6)
    before = state(data)
    assert_allclose(clone(MODELS[0][0]).fit(data, Y).coef_, clone(MODELS[0][0]).fit(X, Y).coef_, atol=1e-6)
    assert state(data) == before


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_very_wide_sparse_data(dtype):
    narrow = sparse.csr_matrix(X.astype(dtype))
    wide = sparse.csr_matrix((narrow.data, narrow.indices * 100_000, narrow.indptr), (len(X), 2**20))
    before, model = state(wide), proxfit.GLM(l1=0.1, l2=0.1, standardize=True, tol=1e-12, warm_start=True)
    assert_allclose(clone(model).fit(wide, Y).fit(wide, Y).coef_[:900_000:100_000], model.fit(X, Y).coef_, atol=1e-5)
    assert state(wide) == before


def test_a_subclass_with_its_own_parameters_can_be_cloned():
    class Stronger(proxfit.Lasso):
        def __init__(self, half=1.0):
            super().__init__(2 * half)
            self.half = half

    assert_array_equal(clone(Stronger(0.1)).fit(X, Y).coef_, proxfit.Lasso(0.2).fit(X, Y).coef_)


def test_booleans():
    assert_allclose(proxfit.Lasso(0.1).fit(X > 2, Y).coef_, proxfit.Lasso(0.1).fit((X > 2) * 1.0, Y).coef_, atol=1e-9)


def test_frames(pandas):
    frame = pandas.DataFrame(X, columns=list("abcdefghi")).astype({"a": int, "b": "Int64", "c": "float32"})
    labels, before = pandas.Series(THREE).astype(str).astype("category"), frame.copy()
    ours = proxfit.LogisticRegression(tol=1e-10).fit(frame, labels, pandas.Series(weights()))
    theirs = linear_model.LogisticRegression(tol=1e-10, solver="newton-cg").fit(X, THREE, weights())
    assert_allclose(ours.predict_proba(frame), theirs.predict_proba(X), atol=1e-5)
    assert list(ours.feature_names_in_) == list(frame) and list(ours.classes_) == ["1", "3", "5"]
    assert frame.equals(before)
    with pytest.raises(ValueError, match="feature names"):
        ours.predict(frame[frame.columns[::-1]])


@pytest.mark.parametrize("dtype", ["f8", "f4", "i1"])
def test_a_frame_of_one_type_keeps_its_names_and_is_checked(pandas, dtype):
    frame = pandas.DataFrame(X.astype(dtype), columns=list("abcdefghi"))
    model = clone(MODELS[0][0]).fit(frame, Y)
    assert_allclose(model.predict(frame), clone(model).fit(X, Y).predict(X), atol=1e-5)
    assert list(model.feature_names_in_) == list(frame)
    for bad, text in (frame[list("bacdefghi")], "feature names"), (frame * np.nan, "NaN"), (frame[:0], "0 sample"):
        with pytest.raises(ValueError, match=text):
            model.predict(bad)


GROWTH = """
import resource, sys, numpy as np, proxfit
from scipy import sparse
layout, dtype = sys.argv[1:]
rows, columns, stored = 4000, 4000, 2000
values = np.random.default_rng(0).random(rows * (stored if layout == "csr" else columns), dtype)
if layout == "csr":
    index = np.tile(np.arange(stored, dtype=np.int32), rows)
    X = sparse.csr_matrix((values, index, np.arange(rows + 1, dtype=np.int32) * stored), (rows, columns))
else:
    X = values.reshape((rows, columns), order="C" if layout == "C" else "F")
y = X @ np.eye(1, columns, dtype=dtype)[0]
if layout == "frame":
    import pandas
    X = pandas.DataFrame(X, copy=False)
proxfit.Lasso().fit(np.eye(3), [1, 2, 3])
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
assert proxfit.Lasso(0.02).fit(X, y).coef_[0] > 0.5
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / values.nbytes)
"""


@pytest.mark.parametrize("layout, dtype", [("C", "f8"), ("C", "f4"), ("F", "f4"), ("frame", "f8"), ("csr", "f8")])
def test_the_common_layouts_are_not_copied(layout, dtype):
    if layout == "frame":
        pytest.importorskip("pandas")
    # A process starts with its parent's peak, so a small one stands between.
    between = "import subprocess, sys; sys.exit(subprocess.call([sys.executable, '-c', *sys.argv[1:]]))"
    unit = 1 if sys.platform == "darwin" else 1024
    assert unit * float(python(between, GROWTH, layout, dtype)) < 0.5


def spoilt(form, **arrays):
    a = sparse.csr_matrix(X).asformat(form)
    for name, (place, value) in arrays.items():
        getattr(a, name)[place] = value
    return a


def with_value(value, layout="f8 C"):
    data = X.copy()
    data[7, 3] = value
    return LAYOUTS[layout](data)


@pytest.mark.parametrize("layout", ["f8 C", "f8 F", "f4 C", "f4 F", "csr f8", "csr f4"])
@pytest.mark.parametrize("value, text", [(np.nan, "NaN"), (-np.inf, "-inf")])
def test_a_value_that_is_not_finite_is_named(layout, value, text):
    """Some fits look for it first. Others find it in their first gradient, which skips rows of weight 0."""
    for model, y in [*MODELS, (proxfit.GLM("poisson", fit_intercept=False), np.abs(Y)), (proxfit.GLM("huber"), Y)]:
        for sample_weight in None, np.arange(len(X)) != 7:
            with pytest.raises(ValueError, match=f"^X is {text} in row 7, column 3$"):
                clone(model).fit(with_value(value, layout), y, sample_weight)


@pytest.mark.parametrize(
    "data, y, sample_weight, text",
    [
        (X[:0], Y[:0], None, "0 sample"),
        (X[:, :0], Y, None, "0 feature"),
        (X[:, 0], Y, None, "2D array"),
        (X[None], Y, None, "dim 3"),
        (None, Y, None, "2D array|NaN"),
        (X + 1j, Y, None, "Complex"),
        (sparse.csr_matrix(X + 1j), Y, None, "Complex"),
        (np.full(X.shape, "a"), Y, None, "string"),
        (np.full(X.shape, {}), Y, None, "must be a string"),
        (X * 1e200, Y * 1e200, None, "overflows"),
        (spoilt("csr", indices=(5, 9)), Y, None, "index 9"),
        (spoilt("csr", indices=(5, -1)), Y, None, "index -1"),
        (spoilt("csr", indptr=(5, 10**6)), Y, None, "starts"),
        (spoilt("csr", indptr=(-1, 10**6)), Y, None, "starts"),
        (spoilt("csc", indices=(5, 10**6)), Y, None, "ind"),
        (spoilt("csc", indptr=(-1, 0)), Y, None, "ind"),
        (spoilt("coo", row=(5, 10**6)), Y, None, "exceeds"),
        (X, None, None, "requires y"),
        (X, Y[1:], None, "inconsistent"),
        (X, 1.0, None, "entry for each row|array"),
        (X, np.r_[np.nan, Y[1:]], None, "y contains NaN"),
        (X, TWO, None, "string"),
        (X, sparse.csr_matrix(Y).T, None, "parse"),
        (X, Y, -weights(), "negative"),
        (X, Y, 0, "zero"),
        (X, Y, weights()[1:], "inconsistent"),
        (X, Y, np.r_[np.inf, weights()[1:]], "infinity"),
        (X, Y, X, "one dimension"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_data_is_a_value_error_and_keeps_the_last_model(data, y, sample_weight, text):
    model = proxfit.Lasso(0.1).fit(X[:, :4], Y)
    before = model.predict(X[:, :4])
    with pytest.raises(ValueError, match=text):
        model.fit(data, y, sample_weight)
    assert_array_equal(model.predict(X[:, :4]), before)


def test_predicting_checks_the_indices():
    with pytest.raises(ValueError, match="ind"):
        proxfit.Lasso(0.1).fit(X, Y).predict(spoilt("csr", indices=(5, 2**30)))


@pytest.mark.parametrize(
    "model, y, text",
    [
        (proxfit.Lasso(-1), Y, "'alpha'"),
        (proxfit.Lasso("1"), Y, "'alpha'"),
        (proxfit.Lasso(np.nan), Y, "'alpha'"),
        (proxfit.Lasso(max_iter=0.5), Y, "'max_iter'"),
        (proxfit.Lasso(fit_intercept="no"), Y, "'fit_intercept'"),
        (proxfit.Lasso(n_jobs=10**6), Y, "n_jobs"),
        (proxfit.Lasso(comm="world"), Y, "comm must be"),
        (proxfit.ElasticNet(l1_ratio=2), Y, "'l1_ratio'"),
        (proxfit.ElasticNetCV(l1_ratio=0), Y, "l1_ratio=0"),
        (proxfit.LassoCV(alphas=[]), Y, "'alphas'"),
        (proxfit.LassoCV(cv=[([0, 1], [500])]), Y, "120 rows"),
        (proxfit.LassoCV(cv=[]), Y, "no splits"),
        (proxfit.GroupLasso([0, 1]), Y, "2 labels"),
        (proxfit.GroupLasso([[0, 1], [1, 2]]), Y, "each feature"),
        (proxfit.GroupLasso(3, weights=[1, 2]), Y, "needs 3"),
        (proxfit.LogisticRegression(), Y, "continuous"),
        (proxfit.LogisticRegression(), np.ones(120), "one class"),
        (proxfit.LogisticRegression(), np.r_[[None], TWO[1:]], "missing value"),
        (proxfit.LogisticRegression(C=0), TWO, "'C'"),
        (proxfit.LogisticRegression("l3"), TWO, "'penalty'"),
        (proxfit.LogisticRegression(class_weight={"maybe": 2}), TWO, "maybe"),
        (proxfit.LogisticRegressionCV(scoring="luck"), TWO, "luck"),
        (proxfit.GLM("cubic"), Y, "no loss is called"),
        (proxfit.GLM(penalty=3), Y, "penalty, which must be string"),
        (proxfit.GLM("poisson"), Y, "not negative"),
        (proxfit.GLM("cox"), Y, "two columns"),
        (proxfit.GLM(huber_delta=2), Y, "huber_delta needs loss='huber'"),
        (proxfit.GLM(penalty="mcp", algorithm="newton"), Y, "use algorithm='mspg'"),
        (proxfit.GLM(settings={"as_published": True}), Y, "does not read as_published"),
        (proxfit.GLM(bounds=(1, 2)), Y, "leave out 0"),
        (proxfit.GLM(bounds=(np.nan, 2)), Y, "bounds"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_parameters_and_labels_are_value_errors(model, y, text):
    with pytest.raises(ValueError, match=text):
        model.fit(X, y)
    assert not hasattr(model, "n_features_in_")
