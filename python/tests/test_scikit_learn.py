"""The estimators beside scikit-learn's own."""

import inspect
import warnings

import numpy as np
import pytest
from conftest import sample, weights
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, ShuffleSplit, TimeSeriesSplit
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import proxfit

TWINS = ["Lasso", "ElasticNet", "LassoCV", "ElasticNetCV", "LogisticRegression", "LogisticRegressionCV"]
LOSSES = ["squared", "huber", "poisson", "gamma", "tweedie", "logistic", "squared-hinge", "multinomial"]
HAS_MULTI_CLASS = "multi_class" in linear_model.LogisticRegression().get_params()
X, Y, TWO, THREE = sample()


def fit_both(name, y, sample_weight=None, data=X, **parameters):
    parameters = {"tol": 1e-11, "max_iter": 30 if parameters.get("solver") == "newton-cg" else 20_000, **parameters}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = getattr(linear_model, name)(**parameters).fit(data, y, sample_weight)
    return getattr(proxfit, name)(**parameters).fit(data, y, sample_weight), theirs


def assert_alike(ours, theirs, atol=1e-5):
    """Compares every public attribute that scikit-learn's has."""
    for name, want in vars(theirs).items():
        if not name.endswith("_") or name.startswith("_"):
            continue
        got = getattr(ours, name)
        if isinstance(want, dict):
            assert list(got) == list(want)
            got, want = list(got.values()), list(want.values())
        assert np.shape(got) == np.shape(want), name
        if np.asarray(want).dtype.kind in "OU":
            assert_array_equal(got, want, name)
        elif name not in ("n_iter_", "dual_gap_"):
            assert_allclose(got, want, rtol=atol, atol=atol, err_msg=name)
    for method in ("decision_function", "predict_proba", "predict_log_proba", "predict"):
        if hasattr(theirs, method) and not (method == "predict" and hasattr(theirs, "classes_")):
            assert_allclose(getattr(ours, method)(X), getattr(theirs, method)(X), atol=20 * atol, err_msg=method)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [getattr(proxfit, name)() for name in [*TWINS, "GroupLasso"]]
    + [proxfit.GLM(loss) for loss in LOSSES]
    + [proxfit.GLM(penalty="mcp"), proxfit.GroupLasso(2), proxfit.LogisticRegression("l1", solver="liblinear")],
    ids=repr,
)
def test_check_estimator(estimator):
    check_estimator(estimator)


@pytest.mark.parametrize("name", TWINS)
def test_parameters_and_defaults(name):
    ours, theirs = (inspect.signature(getattr(module, name)).parameters for module in (proxfit, linear_model))
    for parameter in theirs.values():
        assert ours[parameter.name].kind == parameter.kind
        if parameter.default not in ("warn", "deprecated") and parameter.name != "alphas":  # on their way elsewhere
            assert ours[parameter.name].default == parameter.default, parameter.name


@pytest.mark.parametrize("sample_weight", [None, weights()], ids=["even", "weighted"])
@pytest.mark.parametrize(
    "name, parameters",
    [
        ("Lasso", {"alpha": 0.1}),
        ("Lasso", {"alpha": 0.02, "fit_intercept": False}),
        ("Lasso", {"alpha": 0.02, "positive": True}),
        ("Lasso", {"alpha": 100}),
        ("Lasso", {"alpha": 0}),
        ("ElasticNet", {"alpha": 0.2, "l1_ratio": 0.3}),
        ("ElasticNet", {"alpha": 0.2, "l1_ratio": 0}),
        ("LassoCV", {}),
        ("LassoCV", {"eps": 0.05, "positive": True, "cv": TimeSeriesSplit(3)}),
        ("LassoCV", {"alphas": [0.01, 1, 0.1, 0.1], "cv": ShuffleSplit(4, train_size=0.5, random_state=0)}),
        ("LassoCV", {"fit_intercept": False, "cv": [(np.arange(80) // 2, np.arange(70, 120))]}),
        ("ElasticNetCV", {"l1_ratio": [0.2, 1, 0.7], "cv": 3}),
        ("ElasticNetCV", {"l1_ratio": [0, 0.5], "alphas": [0.001, 0.03, 1]}),
    ],
    ids=str,
)
def test_regression(name, parameters, sample_weight):
    assert_alike(*fit_both(name, Y, sample_weight, **parameters))


@pytest.mark.parametrize("targets", [1, 3])
def test_several_targets(targets):
    assert_alike(*fit_both("ElasticNet", np.column_stack([Y, -Y, X[:, 5]])[:, :targets], alpha=0.1))


@pytest.mark.parametrize("y", [TWO, THREE], ids=["two", "three"])
@pytest.mark.parametrize("sample_weight", [None, weights()], ids=["even", "weighted"])
@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"C": 0.05, "fit_intercept": False},
        {"class_weight": "balanced"},
        {"class_weight": {"yes": 3, "no": 1, 1: 2, 3: 1, 5: 0.5}, "solver": "newton-cg"},
        {"penalty": None, "solver": "newton-cg"},
        {"solver": "newton-cholesky", "class_weight": "balanced"},
        {"penalty": "l1", "C": 0.2, "solver": "saga", "l1_ratio": 1},
        {"penalty": "elasticnet", "l1_ratio": 0.4, "C": 0.2, "solver": "saga"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:l1_ratio parameter")
def test_logistic_regression(parameters, sample_weight, y):
    ours, theirs = fit_both("LogisticRegression", y, sample_weight, **parameters)
    assert_alike(ours, theirs, 2e-4)
    assert_array_equal(ours.predict(X), theirs.predict(X))


@pytest.mark.parametrize("data", [X, sparse.csr_matrix(X)], ids=["dense", "sparse"])
@pytest.mark.parametrize("y", [TWO, THREE] if HAS_MULTI_CLASS else [TWO])
@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_liblinear_penalises_the_intercept(penalty, y, data):
    parameters = {"penalty": penalty, "C": 0.1, "intercept_scaling": 2, "class_weight": "balanced", "tol": 1e-8}
    assert_alike(*fit_both("LogisticRegression", y, data=data, solver="liblinear", **parameters), 2e-4)


def test_each_class_against_the_rest():
    ours = proxfit.LogisticRegression(multi_class="ovr", tol=1e-10).fit(X, THREE)
    theirs = OneVsRestClassifier(linear_model.LogisticRegression(tol=1e-10, solver="newton-cg")).fit(X, THREE)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


def test_two_classes_as_a_multinomial_model():
    """With the vectors −w and w, the penalty on their difference is half as strong."""
    ours = proxfit.LogisticRegression(multi_class="multinomial", C=0.1, tol=1e-10).fit(X, TWO)
    theirs = linear_model.LogisticRegression(C=0.2, tol=1e-10, solver="newton-cg").fit(X, TWO)
    assert_allclose(ours.coef_, theirs.coef_ / 2, atol=1e-5)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


def test_a_class_without_weight_is_never_predicted():
    ours = proxfit.LogisticRegression(class_weight={3: 0}, tol=1e-10).fit(X, THREE)
    theirs = linear_model.LogisticRegression(class_weight={3: 0}, tol=1e-10, max_iter=1000).fit(X, THREE)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-4)


@pytest.mark.parametrize("y", [TWO, THREE], ids=["two", "three"])
@pytest.mark.parametrize("sample_weight", [None, weights()], ids=["even", "weighted"])
@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"scoring": "neg_log_loss", "class_weight": "balanced", "fit_intercept": False},
        {"refit": False},
        {"multi_class": "ovr", "scoring": "roc_auc"} if HAS_MULTI_CLASS else {"use_legacy_attributes": False},
    ],
    ids=str,
)
def test_logistic_regression_cv(parameters, sample_weight, y):
    parameters = {"Cs": [1, 0.1, 0.3, 10], "cv": 3, "solver": "newton-cg", **parameters}
    ours, theirs = fit_both("LogisticRegressionCV", y, sample_weight, **parameters)
    if "l1_ratios" not in parameters and not HAS_MULTI_CLASS and not parameters.get("refit", True):
        theirs.l1_ratio_ = ours.l1_ratio_  # scikit-learn says None with refit, and 0 without
    assert_alike(ours, theirs, 2e-4)


@pytest.mark.parametrize("y", [TWO, THREE], ids=["two", "three"])
def test_logistic_regression_cv_over_ratios(y):
    parameters = {"penalty": "elasticnet", "l1_ratios": [0.2, 0.8], "solver": "saga", "scoring": "neg_log_loss"}
    assert_alike(*fit_both("LogisticRegressionCV", y, Cs=[1, 0.1, 0.3], cv=3, tol=1e-8, **parameters), 2e-4)


def test_a_scoring_function_sees_the_model_and_the_labels():
    def sparsest(model, rows, labels):
        assert rows.shape == (40, 9) and set(labels) == {"no", "yes"}
        return -np.count_nonzero(model.coef_)

    model = proxfit.LogisticRegressionCV(Cs=[10, 0.001, 1], penalty="l1", cv=3, scoring=sparsest).fit(X, TWO)
    assert model.C_ == 0.001


def test_the_defaults_are_as_accurate_as_scikit_learns():
    for name, y in ("Lasso", Y), ("LogisticRegression", TWO), ("LogisticRegression", THREE):
        parameters = {"alpha": 0.05} if name == "Lasso" else {}
        best = fit_both(name, y, **parameters)[1].coef_
        assert_allclose(getattr(proxfit, name)(**parameters).fit(X, y).coef_, best, atol=5e-4)


def test_the_gap_bounds_the_error():
    def objective(model):
        return np.mean((Y - model.predict(X)) ** 2) / 2 + 0.01 * np.abs(model.coef_).sum()

    best = objective(fit_both("Lasso", Y, alpha=0.01)[1])
    with pytest.warns(ConvergenceWarning, match="max_iter was reached"):
        early = proxfit.GLM(l1=0.01, algorithm="pg", max_iter=2).fit(X, Y)
    assert 1e-4 < objective(early) - best <= early.dual_gap_
    late = proxfit.Lasso(0.01).fit(X, Y)
    assert objective(late) - best - 1e-12 <= late.dual_gap_ <= late.tol * objective(late)


@pytest.mark.parametrize("name", [*TWINS, "GroupLasso", "GLM"])
def test_an_early_stop_warns_at_the_callers_line(name):
    data, y, two, _ = sample(60, 300)
    model = getattr(proxfit, name)(max_iter=1, tol=1e-12)
    if hasattr(model, "alpha"):
        model.alpha = 0.01
    with pytest.warns(ConvergenceWarning) as caught:
        model.fit(data, two if name.startswith("Logistic") else y)
    assert caught[0].filename == __file__
    assert np.all(model.n_iter_ == 1) and model.dual_gap_ > 0


@pytest.mark.parametrize(
    "model, y",
    [
        (proxfit.GroupLasso(2, 0.1), Y),
        (proxfit.LogisticRegression(), TWO),
        (proxfit.LogisticRegression(), THREE),
        (proxfit.LogisticRegression(multi_class="ovr"), THREE),
        (proxfit.LogisticRegression(multi_class="multinomial"), TWO),
        (proxfit.GLM("logistic", standardize=True), THREE),
    ],
    ids=lambda value: "" if isinstance(value, np.ndarray) else repr(value),
)
def test_a_warm_start_at_the_optimum_has_nothing_to_do(model, y):
    data = np.column_stack([X, 1e6 + X[:, 0] ** 2])
    first = model.set_params(tol=1e-9, warm_start=True).fit(data, y).coef_
    assert np.all(model.n_iter_ > 1)
    assert np.all(model.fit(data, y).n_iter_ == 1)
    assert_allclose(model.coef_, first, atol=1e-5)


def test_a_warm_start_is_brought_within_new_bounds():
    model = proxfit.Lasso(0.02, tol=1e-11, warm_start=True).fit(X, Y).set_params(positive=True, fit_intercept=False)
    assert_alike(model.fit(X, Y), fit_both("Lasso", Y, alpha=0.02, positive=True, fit_intercept=False)[1])


def test_grid_search_over_a_pipeline_in_other_processes():
    def search(module, n_jobs):
        pipeline = make_pipeline(StandardScaler(), module.ElasticNet(tol=1e-10))
        return GridSearchCV(pipeline, {"elasticnet__alpha": [1, 0.1, 0.01]}, n_jobs=n_jobs, error_score="raise")

    ours, theirs = search(proxfit, 2).fit(X, Y), search(linear_model, 1).fit(X, Y)
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"], atol=1e-6)
