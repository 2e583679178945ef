"""The generated functions against solvers that know none of the formulas."""

import numpy as np
import pytest
from scipy.integrate import quad

from derive.generated import dps, fluctuating, kingman, mams, overload
from derive.numeric import fluid, qbd
from derive.numeric.fast import stationary
from derive.proofs.dps.sharing import truncated_chain

GENERATOR, CAPACITIES = np.array([[-2.25, 2, 0.25], [0.125, -1.625, 1.5], [3, 0.25, -3.25]]), np.array([1.75, 0.5, 2.5])
ARRIVALS, MU, WEIGHTS = np.array([[0.5, 0.875, 0], [0.25, 0.125, 0.75]]), np.array([1.25, 0.75]), np.array([1, 2.5])


def two_phases(lambda_H, lambda_L, mu_H, mu_L, alpha_H, alpha_L):
    return qbd.solve(qbd.modulated([[-alpha_H, alpha_H], [alpha_L, -alpha_L]], [lambda_H, lambda_L], [mu_H, mu_L]))


@pytest.mark.parametrize(
    "rates", [(3, 0.25, 2, 0.25), (0.75, 0.5, 1, 1), (1.5, 0, 2**-20, 2**-20), (1.5, 0.25, 1024, 512)]
)
def test_two_level_bounds_hold(rates):
    exact = float(two_phases(*rates[:2], 1, 1, *rates[2:]).mean)
    assert mams.two_level_lower_bound(*rates, 1) <= exact <= mams.two_level_upper_bound(*rates, 1)


def test_bounds_for_matrices_hold_and_meet_for_mm1():
    D1, S1 = np.array([[0.5, 0.25, 0], [0, 0.125, 0.25], [0.75, 0, 0.5]]), np.array([[2, 3.5], [0.75, 2]])
    matrices = GENERATOR - np.diag(D1.sum(axis=1)), D1, np.array([[-6.5, 1], [0.5, -3.25]]), S1
    exact = float(qbd.solve(qbd.independent(*(x.tolist() for x in matrices))).mean)
    assert (
        mams.lower_bound(*matrices) < min(exact, mams.explicit_term(*matrices)) <= exact < mams.upper_bound(*matrices)
    )
    mm1 = [[-1]], [[1]], [[-3]], [[3]]
    assert (mams.lower_bound(*mm1), mams.upper_bound(*mm1)) == pytest.approx((0.5, 0.5), rel=1e-14)
    Delta, rates = mams.relative_arrivals(*matrices[:2]), D1.sum(axis=1)
    drift = (matrices[0] + D1) @ Delta
    assert drift + rates == pytest.approx(np.full(3, drift[0] + rates[0]), rel=1e-12)


@pytest.mark.parametrize(
    "rates",
    [
        (3, 0.5, 2, 2, 1, 0.5),
        (2, 0.5, 2, 1, 1, 3),
        (1.5, 0, 1, 1, 1, 1),
        (0.5, 0.5, 0, 3, 1, 1),
        (0.5, 0.25, 2, 0, 1, 4),
        (1, 1, 2, 2, 1, 1),
    ],
)
def test_the_exact_two_phase_queue(rates):
    exact = two_phases(*rates)
    assert fluctuating.mean_jobs(*rates) == pytest.approx(float(exact.mean), rel=1e-12)
    assert fluctuating.idle_probability(*rates) == pytest.approx(float(sum(exact.level(0))), rel=1e-12)
    assert fluctuating.mean_jobs_H(*rates) == pytest.approx(float(exact.moment(1)[0] / exact.moment(0)[0]), rel=1e-12)
    assert fluctuating.probability(*rates, [0, 1, 9]) == pytest.approx(
        [float(sum(exact.level(n))) for n in (0, 1, 9)], rel=1e-12
    )


def test_the_on_off_means():
    exact = two_phases(1, 1, 3, 0, 0.125, 0.5)
    by_phase = [float(x / p) for x, p in zip(exact.moment(1), exact.moment(0), strict=True)]
    assert [f(1, 3, 0.25, 1, 2, 2) for f in (overload.mean_when_on, overload.mean_when_off)] == pytest.approx(
        by_phase, rel=1e-12
    )


def test_the_effective_load_is_the_worst_window():
    assert overload.effective_load(1, [0, 2, 3], [2, 1, 1], [3, 0.25, 1]) == pytest.approx(2 / 1.25, rel=1e-14)


def test_the_law_of_recovery_has_its_generating_function():
    n = np.arange(1, 200)
    assert overload.recovery_law(0.7, n) @ 0.5**n == pytest.approx(overload.recovery_pgf(0.7, 0.5), rel=1e-12)


@pytest.mark.parametrize("theta", [0, 0.5, 60])
def test_the_weibull_transform(theta):
    assert kingman.weibull_lst(theta) == pytest.approx(
        quad(lambda t: 2 * t * np.exp(-t * t - theta * t), 0, 9, epsabs=0)[0], rel=1e-9
    )


def test_one_erlang_stage_and_one_poisson_source():
    assert kingman.erlang_theta(0.5, 1, 2) == pytest.approx(2, rel=1e-12)
    theta = kingman.marp_theta([[-1]], [[1]], 2, 1)
    assert np.expm1(theta) == pytest.approx(2 * theta, rel=1e-12)


def test_many_sources_cost_nothing_more():
    D0, D1 = [[-1.5, 0.5], [2, -7]], [[1, 0], [0, 5]]
    assert kingman.marp_prefactor(D0, D1, 3000, 1000) == pytest.approx(
        kingman.marp_prefactor(D0, D1, 3, 1) ** 1000, rel=1e-9
    )
    assert kingman.marp_bound(D0, D1, 3, 1, 2) == pytest.approx(
        kingman.marp_prefactor(D0, D1, 3, 1) * np.exp(-6 * kingman.marp_theta(D0, D1, 3, 1)), rel=1e-12
    )


def test_a_gmarp_bound_holds_and_decays_at_the_exact_rate():
    silent, counted = GENERATOR - np.diag(np.diag(GENERATOR)), np.array([[2, 0, 1], [0, 0.25, 0], [0, 0.5, 0]])
    work = fluid.workload(silent, [2] * 3, [(*states, x, 2) for states, x in np.ndenumerate(counted) if x])
    source = [silent, counted], [0, 0.5], 2, 1
    assert kingman.gmarp_theta(*source) == pytest.approx(work.rates.real.min(), rel=1e-10)
    assert all(work.tail(2 * delay).sum() <= kingman.gmarp_bound(*source, delay) for delay in (0.1, 3))


def scaled_arrivals(load):
    law = stationary(GENERATOR[None])[0]
    return ARRIVALS * load * (law @ CAPACITIES) / (ARRIVALS @ law / MU).sum()


def test_the_heavy_traffic_workload():
    off_diagonal, total = GENERATOR - np.diag(np.diag(GENERATOR)), ARRIVALS.sum(axis=0)
    work = fluid.workload(
        off_diagonal, CAPACITIES, [(d, d, x, MU[k]) for (k, d), x in np.ndenumerate(scaled_arrivals(1 - 1e-5)) if x]
    )
    moments = (1 / MU) @ ARRIVALS / total, (2 / MU**2) @ ARRIVALS / total
    limit = dps.heavy_traffic_workload(GENERATOR, CAPACITIES, total, *moments)
    assert limit == pytest.approx(1e-5 * work.mean.sum(), rel=1e-4)
    assert dps.mean_class_limits(GENERATOR, CAPACITIES, ARRIVALS, MU, WEIGHTS) @ (1 / MU) == pytest.approx(
        limit, rel=1e-12
    )
    drift = GENERATOR @ dps.poisson_vector(GENERATOR, CAPACITIES, total, moments[0]) - CAPACITIES + total * moments[0]
    assert np.ptp(drift) < 1e-12


def test_the_class_limits_are_approached_by_a_truncated_chain():
    limits, errors = dps.mean_class_limits(GENERATOR, CAPACITIES, ARRIVALS, MU, WEIGHTS), []
    for load in (0.4, 0.6, 0.75):
        law = truncated_chain(GENERATOR, CAPACITIES, scaled_arrivals(load), MU, WEIGHTS, 24)
        means = sum(np.array(counts) * p for (counts, _), p in law)
        errors.append(abs(means * (1 - load) / load / limits - 1).max())
    assert errors[2] < errors[1] < errors[0]
    assert errors[2] < 0.15


def test_the_common_factor_of_one_class_is_that_of_mm1_at_any_speed():
    assert dps.mean_common_factor([[0]], [5], [[1]], [2], [3]) == pytest.approx(3, rel=1e-14)


def test_scalars_arrays_integers_and_the_domain():
    assert isinstance(mams.two_level_lower_bound(3, 1, 2, 1, 2), float)
    assert isinstance(mams.lower_bound([[-1]], [[1]], [[-3]], [[3]]), float)
    assert isinstance(dps.mean_common_factor(GENERATOR, CAPACITIES, ARRIVALS, MU, WEIGHTS), float)
    assert kingman.marp_bound([[-1]], [[1]], [2, 3], 1, [[1], [2], [3]]).shape == (3, 2)
    assert mams.two_level_upper_bound([[3], [4]], 1, 2, 1, [3, 4, 5]).shape == (2, 3)
    big = np.array([3, 1, 2, 1, 2]) * 10**9
    assert mams.two_level_lower_bound(*big) == pytest.approx(mams.two_level_lower_bound(3, 1, 2, 1, 2), rel=1e-12)
    with pytest.raises(ValueError, match="lambda < mu"):
        mams.two_level_lower_bound(3, 1, 2, 1, [2, 1])
    with pytest.raises(ValueError, match="finite"):
        overload.recovery_pgf(float("nan"), 1)
