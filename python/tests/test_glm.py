"""GLM, GroupLasso and path, against formulas, scikit-learn and the reference optima."""

import csv
import pickle

import numpy as np
import pytest
from conftest import sample, weights
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import lsq_linear
from sklearn import linear_model
from sklearn.datasets import load_svmlight_file
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import scale

import proxfit

X, Y, TWO, THREE = sample()
SIZES = np.exp(Y / 4)
ALGORITHMS = ["newton", "dave", "pg", "piag", "spy", "catalyst-spy", "mspg", "dvr", "catalyst-dvr"]


def test_reference_optima(reference_data):
    with open(reference_data / "optima.tsv") as table:
        optima = [row for row in csv.DictReader(table, delimiter="\t") if not row["file"].startswith(("news", "mad"))]
    assert len(optima) > 5
    for row in optima:
        l1, l2, intercept = float(row["l1"]), float(row["l2"]), row["intercept"] == "yes"
        model = proxfit.GLM(row["loss"], l1=l1, l2=l2, fit_intercept=intercept)
        model.fit(*load_svmlight_file(str(reference_data / row["file"])))
        assert model.objective_ == pytest.approx(float(row["objective"]), rel=1e-6), row


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_finds_the_elastic_net(algorithm):
    data = np.asfortranarray(X, np.float32)
    model = proxfit.GLM(l1=0.05, l2=0.05, algorithm=algorithm, tol=1e-10).fit(data, Y)
    assert_allclose(model.coef_, linear_model.ElasticNet(0.1, tol=1e-12).fit(data.astype(float), Y).coef_, atol=1e-4)


@pytest.mark.parametrize("loss, power", [("poisson", 1), ("tweedie", 1.3), ("gamma", 2)])
def test_log_link(loss, power):
    ours = proxfit.GLM(loss, l2=0.1, tweedie_power=power if loss == "tweedie" else None, tol=1e-12)
    theirs = linear_model.TweedieRegressor(power=power, alpha=0.1, tol=1e-10, solver="newton-cholesky")
    for model in ours, theirs:
        model.fit(X, SIZES, weights())
    assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-5)
    assert ours.score(X, SIZES) == pytest.approx(theirs.score(X, SIZES), abs=1e-6)


def test_an_offset_is_an_exposure():
    exposure = weights()
    ours = proxfit.GLM("poisson", l2=0.1 * exposure.mean(), tol=1e-12).fit(X, SIZES, offset=np.log(exposure))
    rates = linear_model.PoissonRegressor(alpha=0.1, tol=1e-10).fit(X, SIZES / exposure, exposure)
    assert_allclose(ours.predict(X, offset=np.log(exposure)), rates.predict(X) * exposure, rtol=1e-4)
    with pytest.raises(ValueError, match="fitted with offsets"):
        ours.predict(X)


def test_cox_is_stationary_and_scored_by_concordance():
    times, events = 1 / SIZES, TWO == "yes"
    model = proxfit.GLM("cox", l2=0.1, tol=1e-12).fit(X, np.column_stack([times, events]))
    hazards, at_risk = model.predict(X), times[None] >= times[events, None]
    expected = (at_risk * hazards) @ X / (at_risk @ hazards)[:, None]
    assert_allclose((X[events] - expected).sum(axis=0) / len(X), 0.1 * model.coef_, atol=1e-5)
    later = times[None] > times[events, None]
    records = np.rec.fromarrays([events, times], names="died,days")
    assert model.score(X, records) == pytest.approx((later & (hazards[events, None] > hazards)).sum() / later.sum())


def test_bounds():
    lower, upper = np.full(9, -0.5), np.r_[1, np.full(8, np.inf)]
    model = proxfit.GLM(l1=0, bounds=(-0.5, upper), fit_intercept=False, tol=1e-10).fit(X, Y)
    assert_allclose(model.coef_, lsq_linear(X, Y, (lower, upper), tol=1e-14).x, atol=1e-6)
    assert model.coef_[0] == 1 and model.coef_[1] == -0.5


def test_standardize_and_penalty_weights():
    factors = np.arange(1, 10.0)
    model = proxfit.GLM(l1=0.02, standardize=True, penalty_weights=factors, tol=1e-10).fit(X, Y)
    lasso = linear_model.Lasso(0.02, tol=1e-12).fit(scale(X) / factors, Y)
    assert_allclose(model.coef_ * X.std(axis=0) * factors, lasso.coef_, atol=1e-5)


@pytest.mark.parametrize("y", [TWO, THREE], ids=["two", "three"])
def test_multinomial(y):
    ours = proxfit.GLM("multinomial", l2=0.05, class_weight="balanced", tol=1e-12).fit(X, y)
    C = (2 if y is TWO else 1) / (0.05 * len(y))
    theirs = linear_model.LogisticRegression(C=C, class_weight="balanced", solver="newton-cg", tol=1e-10).fit(X, y)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


@pytest.mark.parametrize("penalty", ["l0", "mcp", "scad"])
def test_a_nonconvex_penalty_leaves_large_weights_unshrunk(penalty):
    y = X[:, :2] @ [4, -3] + np.random.default_rng(0).normal(0, 0.1, len(X))
    model = proxfit.GLM(penalty=penalty, l1=0.2, settings={"staleness": 0}).fit(X, y)
    assert_allclose(model.coef_, [*linear_model.LinearRegression().fit(X[:, :2], y).coef_, *[0] * 7], atol=1e-4)
    assert np.isnan(model.dual_gap_) and model.residual_ <= 1e-6


@pytest.mark.parametrize(
    "groups, factors, members",
    [
        (4, None, [[0, 1, 2, 3], [4, 5, 6, 7], [8]]),
        (list("cacabbbdd"), [3, 1, 0, 2], [[1, 3], [4, 5, 6], [0, 2], [7, 8]]),
        ([[8, 4], [5, 6, 7], [3, 2, 1, 0]], [0.1, 2, 1], [[8, 4], [5, 6, 7], [3, 2, 1, 0]]),
    ],
)
def test_group_lasso_meets_its_optimality_conditions(groups, factors, members):
    model = proxfit.GroupLasso(groups, 0.2, weights=factors, tol=1e-12).fit(X, Y)
    gradient = X.T @ (model.predict(X) - Y) / len(Y)
    norms = [np.linalg.norm(model.coef_[group]) for group in members]
    for group, factor, norm in zip(members, factors or [len(group) ** 0.5 for group in members], norms):
        if norm:
            assert_allclose(gradient[group], -0.2 * factor * model.coef_[group] / norm, atol=1e-5)
        else:
            assert np.linalg.norm(gradient[group]) <= 0.2 * factor
    assert min(norms) == 0 < max(norms)


def test_path_is_scikit_learns():
    path = pickle.loads(pickle.dumps(proxfit.path(X, Y, count=20, min_frac=1e-3, fit_intercept=False, tol=1e-10)))
    alphas = np.abs(X.T @ Y).max() / len(Y) * np.logspace(0, -3, 20)
    assert_allclose(path.l1_, alphas)
    assert_allclose(path.coef_, linear_model.lasso_path(X, Y, alphas=alphas, tol=1e-12)[1].T, atol=1e-5)
    assert np.all(path.dual_gap_ <= 1e-10 * path.objective_) and path.intercept_.shape == (20,)
    assert_allclose(path[-1].predict(X), X @ path.coef_[-1])


def test_a_model_of_a_path_can_be_fitted_again():
    path = proxfit.path(X, THREE, loss="logistic", l1_frac=[0.1, 0.5], l1_ratio=0.5, tol=1e-10)
    assert path.coef_.shape == (2, 3, 9) and path.intercept_.shape == (2, 3)
    assert_array_equal(path.l1_, path.l2_)
    assert_allclose(path[1].fit(X, THREE).coef_, path.coef_[1], atol=1e-4)


def test_a_path_that_runs_out_of_time_warns():
    with pytest.warns(ConvergenceWarning, match="max_time was reached"):
        assert len(proxfit.path(X, Y, max_time=1e-9)) < 100
