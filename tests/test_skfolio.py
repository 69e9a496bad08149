import pickle

import numpy as np
import pytest

pytest.importorskip("skfolio")

import sklearn
from skfolio import prior as priors
from skfolio import uncertainty_set as sets
from skfolio.datasets import load_factors_dataset, load_sp500_dataset
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import LedoitWolf, ShrunkMu
from skfolio.optimization import EqualWeighted, MeanRisk, ObjectiveFunction
from skfolio.portfolio import FailedPortfolio
from skfolio.pre_selection import SelectComplete, SelectKExtremes
from skfolio.preprocessing import prices_to_returns
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import rrcone as rr
from rrcone.skfolio import MinimaxRegret

X = prices_to_returns(load_sp500_dataset().iloc[-601:, :6])
FOLDS = WalkForward(train_size=300, test_size=100)


class GivenSet(sets.BaseMuUncertaintySet):
    def __init__(self, radius, geometry, norm):
        self.radius, self.geometry, self.norm, self.prior_estimator = radius, geometry, norm, None

    def fit(self, X, y=None):
        self.uncertainty_set_ = sets.UncertaintySet(self.radius, self.geometry, self.norm)
        return self


class PriorWithoutFirst(priors.EmpiricalPrior):
    def fit(self, X, y=None):
        whole = super().fit(X).return_distribution_
        mean = np.r_[np.nan, whole.mu[1:]]
        self.return_distribution_ = priors.ReturnDistribution(mean, whole.covariance, whole.returns)
        return self


def test_the_default_is_skfolios_own_95_percent_region():
    expected = rr.minimax_regret(rr.Utility(2), rr.Ellipsoid.from_returns(X, covariance="sample"))
    for spread in (None, sets.EmpiricalMuUncertaintySet(diagonal=False)):
        model = MinimaxRegret(mu_uncertainty_set_estimator=spread).fit(X)
        assert model.result_.upper == pytest.approx(expected.upper, rel=2e-3)
        assert model.weights_ == pytest.approx(expected.weights, abs=0.01)
        assert model.result_.assets == tuple(X.columns)
        rr.verify(model.result_)


def test_without_uncertainty_it_is_mean_risk_with_the_same_prior_and_costs():
    shared = {
        "risk_aversion": 3.0,
        "prior_estimator": priors.EmpiricalPrior(ShrunkMu(), LedoitWolf()),
        "transaction_costs": {"AMD": 1e-4, "CVX": 3e-4, "AAPL": 2e-4},
        "previous_weights": {"AMD": 0.5, "AAPL": 0.4, "DELISTED": 0.1},
    }
    ours = MinimaxRegret(mu_uncertainty_set_estimator=GivenSet(0, np.eye(6), 2), **shared).fit(X)
    theirs = MeanRisk(objective_function=ObjectiveFunction.MAXIMIZE_UTILITY, **shared).fit(X)
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=1e-3)
    assert ours.predict(X).total_cost == pytest.approx(theirs.predict(X).total_cost, rel=1e-2)


@pytest.mark.parametrize("norm", [1, 2, np.inf])
def test_each_norm_gives_the_regret_of_a_scan_of_its_ball(norm):
    geometry = np.zeros((6, 2))
    geometry[0, 0], geometry[4, 1] = 2e-4, -3e-4
    if norm < np.inf:
        geometry[1] = 1e-4
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    ball = np.c_[np.cos(angles), np.sin(angles)]
    ball *= 4 / np.linalg.norm(ball, norm, axis=1)[:, None]
    scan = rr.Scenarios(X.mean().to_numpy() + ball @ geometry.T, X.cov())
    found = MinimaxRegret(mu_uncertainty_set_estimator=GivenSet(4, geometry, norm)).fit(X).result_
    assert found.lower == pytest.approx(rr.minimax_regret(rr.Utility(2), scan).upper, rel=3e-3)


def test_metadata_reaches_a_factor_prior_and_its_orthogonal_set():
    returns, factors = prices_to_returns(
        load_sp500_dataset().iloc[-300:, :6], load_factors_dataset().iloc[-300:, :2]
    )
    model = MinimaxRegret(
        prior_estimator=priors.TimeSeriesFactorModel(),
        mu_uncertainty_set_estimator=sets.OrthogonalMuUncertaintySet(cs_weighting=_plain()),
    )
    with sklearn.config_context(enable_metadata_routing=True):
        model.fit(returns, factors=factors)
    spread = model.mu_uncertainty_set_estimator_.uncertainty_set_
    move = model.result_.worst_case.mean - model.prior_estimator_.return_distribution_.mu
    assert spread.geometry.shape == (6, 4)
    assert np.linalg.norm(move @ spread.geometry) == pytest.approx(spread.radius, rel=1e-6)


def _plain():
    return type(sets.OrthogonalMuUncertaintySet().cs_weighting).IDENTITY


@pytest.mark.filterwarnings("error::RuntimeWarning")  # one fold has no room at its worst vertex
def test_walk_forward_carries_the_weights_from_fold_to_fold():
    shared = {"transaction_costs": 1e-5, "solver_params": {"tolerance": 0.05}}
    model = MinimaxRegret(max_turnover=0.01, **shared)
    folds = cross_val_predict(model, X, cv=FOLDS).portfolios
    moves = np.abs(np.diff([fold.weights for fold in folds], axis=0)).sum(axis=1)
    assert moves == pytest.approx([0.01, 0.01], abs=1e-6)
    first = MinimaxRegret(**shared).fit(X[:300])
    assert folds[0].weights == pytest.approx(first.weights_)


def test_grid_search_reaches_nested_parameters():
    model = MinimaxRegret(
        mu_uncertainty_set_estimator=sets.EmpiricalMuUncertaintySet(),
        constraints=rr.Constraints(upper={"AMD": 0.05}),
        solver_params={"tolerance": 0.05},
    )
    grid = {"risk_aversion": [1, 20], "mu_uncertainty_set_estimator__confidence_level": [0.1, 0.9]}
    search = GridSearchCV(model, grid, cv=FOLDS, error_score="raise").fit(X)
    assert len(set(search.cv_results_["mean_test_score"])) == 4
    best = pickle.loads(pickle.dumps(search.best_estimator_))
    assert best.predict(X).weights_dict["AMD"] <= 0.05


def test_an_asset_without_a_prior_gets_nothing_and_is_sold_first():
    def limits(*names):
        return rr.Constraints(upper=0.6, groups=[rr.Group(names, lower=0.1, upper=0.3)])

    found = MinimaxRegret(
        prior_estimator=PriorWithoutFirst(),
        constraints=limits("AAPL", "AMD"),
        previous_weights={"AAPL": 0.2, "AMD": 0.3, "BAC": 0.5},
        max_turnover=0.6,
    ).fit(X)
    expected = MinimaxRegret(
        constraints=limits("AMD"), previous_weights={"AMD": 0.3, "BAC": 0.5}, max_turnover=0.4
    ).fit(X.drop(columns="AAPL"))
    assert found.weights_ == pytest.approx([0, *expected.weights_], abs=1e-3)


CERTAIN = {"mu_uncertainty_set_estimator": sets.EmpiricalMuUncertaintySet(confidence_level=1e-60)}
UTILITY = {"objective_function": ObjectiveFunction.MAXIMIZE_UTILITY, "risk_aversion": 2}


@pytest.mark.parametrize("prior", [priors.EmpiricalPrior(), PriorWithoutFirst()])
def test_the_investable_mask_and_its_fallback_are_those_of_mean_risk(prior):
    shared = {"prior_estimator": prior, "previous_weights": np.full(6, 1 / 6)}
    shared |= {"fallback": "previous_weights"}
    ours = MinimaxRegret(constraints=rr.Constraints(inequalities=([[1] * 6], [0.5])), **shared)
    theirs = MeanRisk(left_inequality=[[1] * 6], right_inequality=[0.5], **shared).fit(X)
    np.testing.assert_equal(ours.fit(X).investable_mask_, theirs.investable_mask_)
    assert ours.fallback_ == theirs.fallback_ == "previous_weights"
    assert ours.weights_ == pytest.approx(theirs.weights_)


@pytest.mark.filterwarnings("ignore:The constraints name", "ignore:Wrong pattern")
@pytest.mark.parametrize("costs", [0.0, {"AAPL": 1e-4, "AMD": 2e-4, "CVX": 1e-4}])
def test_limits_by_name_after_pre_selection_are_those_of_mean_risk(costs):
    caps, first = dict.fromkeys(X.columns, 0.45), list(X.columns[:4])
    limits = rr.Constraints(
        lower={"BAC": 0.1},
        upper=caps,
        groups=[rr.Group(first, upper=0.7), rr.Group(["AAPL"], lower=0.05)],
    )
    optimisers = (
        MinimaxRegret(constraints=limits, transaction_costs=costs, **CERTAIN),
        MeanRisk(
            min_weights={"BAC": 0.1},
            max_weights=caps,
            groups={name: [f"in{name in first}"] for name in X},
            linear_constraints=["inTrue <= 0.7", "AAPL >= 0.05"],
            transaction_costs=costs,
            **UTILITY,
        ),
    )
    late = X.assign(AAPL=X["AAPL"].mask(X.index < X.index[150]))
    with sklearn.config_context(transform_output="pandas"):
        ours, theirs = (
            cross_val_predict(
                make_pipeline(SelectComplete(), SelectKExtremes(k=5), optimiser), late, cv=FOLDS
            ).portfolios
            for optimiser in optimisers
        )
    assert len({tuple(fold.assets) for fold in ours}) > 1
    for found, expected in zip(ours, theirs, strict=True):
        assert found.weights_dict == pytest.approx(expected.weights_dict, abs=2e-3)


def test_every_kind_of_limit_by_name_survives_a_dropped_asset():
    index, rest = X.iloc[0] * 0 + 1 / 6, X.drop(columns="AAPL")
    limits = rr.Constraints(
        benchmark=index,
        max_active=0.2,
        groups=[rr.Group(["AAPL", "AMD"], lower=0, upper=0, relative=True)],
        equalities=([{"AAPL": 1, "BAC": 1}], [0.25]),
    )
    with pytest.warns(UserWarning, match="AAPL, which X lacks"):
        weights = MinimaxRegret(constraints=limits).fit(rest).weights_
    assert weights[:2] == pytest.approx([1 / 3, 0.25])
    tracking = rr.Constraints(benchmark=index, max_tracking_error=0.01)
    with pytest.raises(rr.InputError, match="every asset in the benchmark"):
        MinimaxRegret(constraints=tracking).fit(rest)


def test_failures_follow_skfolios_fallbacks():
    impossible = rr.Constraints(upper=0.1)
    with pytest.raises(rr.InfeasibleError):
        MinimaxRegret(constraints=impossible).fit(X)
    model = MinimaxRegret(fallback=EqualWeighted()).fit(X).set_params(constraints=impossible).fit(X)
    assert model.weights_ == pytest.approx(1 / 6) and model.result_ is None
    with pytest.warns(UserWarning, match="budget"):
        model = MinimaxRegret(constraints=impossible, raise_on_failure=False).fit(X)
    assert isinstance(model.predict(X), FailedPortfolio)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"constraints": rr.Constraints(previous=0)}, rr.InputError, "fold to fold"),
        ({"previous_weights": X.mean()[::-1]}, rr.InputError, "by position"),
        ({"previous_weights": [1, 0]}, rr.InputError, "6 assets"),
        ({"solver_params": {"tolerance": -1}}, rr.InputError, "tolerance"),
        (
            {"mu_uncertainty_set_estimator": GivenSet(1, np.eye(6), 3)},
            rr.UnsupportedError,
            "3-norm",
        ),
    ],
)
def test_bad_input_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        MinimaxRegret(**options).fit(X)


def test_linear_limits_and_terms_of_trade_survive_a_dropped_asset():
    index, rest = X.iloc[0] * 0 + 1 / 6, X.drop(columns="AAPL")
    tilt = rr.Linear({"AAPL": 0.6, "AMD": 1}, equals=0, relative=True)
    model = MinimaxRegret(
        constraints=rr.Constraints(benchmark=index, linear=[tilt], borrow_costs={"AAPL": 0.1}),
        previous_weights=dict.fromkeys(rest, 0.2),
        max_trade={"AAPL": 0, "BAC": 0},
        sell_costs={"AAPL": 1, "BBY": 1},
    )
    assert model.needs_previous_weights and not MinimaxRegret().needs_previous_weights
    with pytest.warns(UserWarning, match="AAPL, which X lacks"):
        weights = model.fit(rest).weights_
    assert weights[:2] == pytest.approx([1.6 / 6, 0.2]) and weights[2] >= 0.2 - 1e-7
