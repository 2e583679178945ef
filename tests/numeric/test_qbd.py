from fractions import Fraction

import mpmath
import pytest
import sympy as sp

from derive.numeric import qbd


def close(value, expected, digits):
    with mpmath.workdps(digits + 20):
        return abs(value / mpmath.mpmathify(expected) - 1) < mpmath.mpf(10) ** -digits


def test_mm1_is_geometric_to_a_hundred_digits():
    solution = qbd.solve(qbd.modulated([[0]], ["0.75"], [sp.Integer(1)]), digits=100)
    rho = Fraction(3, 4)
    assert close(solution.mean, 3, 100)
    assert close(solution.moment(2)[0], 21, 100)
    assert close(solution.moment(3)[0], 219, 100)
    assert close(solution.level(5)[0], (1 - rho) * rho**5, 100)
    assert close(solution.tail(1000), rho**1000, 100)
    assert close(solution.pgf(sp.Rational(1, 2))[0], (1 - rho) / (1 - rho / 2), 100)


def test_heavy_traffic_with_slow_switching():
    rate = Fraction(1, 10**7)
    solution = qbd.solve(qbd.modulated([[-rate, rate], [rate, -rate]], ["3/2", "0.4998"], [1, 1]))
    assert close(solution.mean, "12502510000.499999", 16)
    assert close(solution.total_moment(2), "3.1268802517522247e+20", 16)


def test_precision_rises_by_itself():
    rate = Fraction(1, 10**60)
    solution = qbd.solve(qbd.modulated([[-rate, rate], [rate, -rate]], [2 - rate, 0], [1, 1]))
    assert close(mpmath.fsum(solution.level(0)), rate / 2, 15)


def test_service_chain_runs_on_at_an_empty_queue():
    S0, S1 = [["-2.1", "0.1"], ["0.5", "-0.5"]], [[2, 0], [0, 0]]
    solution = qbd.solve(qbd.independent([[-2, 2], [0, -2]], [[0, 0], [2, 0]], S0, S1))
    assert close(solution.mean, "2.0182170613883631", 16)
    assert [float(p) for p in solution.moment(0)] == pytest.approx([5 / 12, 1 / 12, 5 / 12, 1 / 12], rel=1e-15)


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        (qbd.modulated([[0]], [1], [1]), "not stable"),
        (qbd.modulated([[0, 0], [0, 0]], [1, 1], [2, 2]), "no unique"),
        (qbd.modulated([[-1, 2], [1, -1]], [1, 1], [2, 2]), "sum to zero"),
    ],
)
def test_refusals(blocks, cause):
    with pytest.raises(ValueError, match=cause):
        qbd.solve(blocks)
