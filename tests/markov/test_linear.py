import random

import pytest
import sympy as sp

from derive.errors import InputError
from derive.markov.linear import poisson_solution, stationary_law

a, b, x, y = sp.symbols("a b x y", positive=True)


def generator(size, rate):
    rows = [[rate(i, j) if i != j else 0 for j in range(size)] for i in range(size)]
    return [[-sum(row) if i == j else entry for j, entry in enumerate(row)] for i, row in enumerate(rows)]


def test_two_states_come_out_factored():
    chain = [[-a, a], [b, -b]]
    assert stationary_law(chain) == [b / (a + b), a / (a + b)]
    assert poisson_solution(chain, [x, y]) == [a * (x - y) / (a + b) ** 2, -b * (x - y) / (a + b) ** 2]


def test_one_state_and_plain_numbers():
    assert (stationary_law([[0]]), poisson_solution([[0]], [x])) == ([1], [0])
    assert stationary_law([[-0.1, 0.1], [0.3, -0.3]]) == [sp.Rational(3, 4), sp.Rational(1, 4)]


@pytest.mark.parametrize(
    "chain",
    [
        generator(5, lambda i, j: sp.Symbol(f"a{i}") * (j == (i + 1) % 5 and 1 or 0)),
        generator(3, lambda i, j: sp.Symbol(f"a{i}{j}")),
        generator(3, lambda i, j: [1 / a, b / (a + b), a**2][(i + 2 * j) % 3] + i),
        generator(2, lambda i, j: sp.sqrt(a) + i * 2**b),
        [[-a, a, 0], [0, -b, b], [0, x, -x]],
    ],
    ids=["ring", "dense", "quotients", "radicals", "transient state"],
)
def test_the_defining_equations_hold(chain):
    rates = [sp.Symbol(f"r{i}") / (i + x) for i in range(len(chain))]
    terms = [sp.Matrix(m) for m in (chain, rates, stationary_law(chain), poisson_solution(chain, rates))]
    numbers = random.Random(1)
    point = {s: sp.Integer(numbers.randint(2, 9) ** 2) for s in sorted(sp.Tuple(*terms).free_symbols, key=str)}
    G, r, law, D = (term.xreplace(point) for term in terms)
    assert (law.T * G).is_zero_matrix and sum(law) == 1
    assert sp.ones(len(chain), 1) * law.dot(r) - r == G * D
    assert law.dot(D) == 0


@pytest.mark.parametrize(
    ("chain", "cause"),
    [([[0, 0], [0, 0]], "more than one"), ([[-a, b], [b, -b]], "sum to zero"), ([[0, 0]], "square")],
)
def test_refusals(chain, cause):
    with pytest.raises(InputError, match=cause):
        stationary_law(chain)
