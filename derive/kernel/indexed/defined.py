"""What must hold for a statement with sums, tables and expectations to have a meaning."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.kernel.indexed.atoms import Atoms, is_ordinary
from derive.kernel.real import defined as real
from derive.kernel.statements import (
    All,
    Defined,
    Exists,
    ForAll,
    FreeOf,
    HasMoments,
    Irreducible,
    Linear,
    Tends,
    for_all,
    relation,
)
from derive.kernel.substitution import unfold
from derive.kernel.terms import Expectation, Index, Lookup, Over, Quantity


@lru_cache(maxsize=1 << 12)
def conditions(statement: Boolean) -> tuple[Boolean, ...]:
    """The conditions in the order in which to prove them: each may take the earlier ones as given."""
    return tuple(dict.fromkeys(x for x in _of_statement(unfold(statement)) if x is not sp.true))


def term_conditions(term: sp.Expr) -> tuple[Boolean, ...]:
    return conditions(relation(term, "=", 0))


def _of_statement(statement: Boolean) -> list[Boolean]:
    if is_ordinary(statement):
        return list(real.conditions(statement))
    if isinstance(statement, ForAll | Exists):
        variable, body = statement.args[:2]
        return [ForAll(variable, condition) for condition in conditions(body)]
    if isinstance(statement, sp.Implies):
        given, concluded = statement.args
        return [*conditions(given), *(sp.Implies(given, condition) for condition in conditions(concluded))]
    if isinstance(statement, All | sp.And | sp.Or | sp.Not | sp.Equivalent):
        return [condition for part in statement.args for condition in conditions(part)]
    if isinstance(statement, FreeOf | Linear):
        return list(term_conditions(statement.args[0]))
    if isinstance(statement, Tends):
        return [condition for term in statement.args[:4] for condition in term_conditions(term)]
    if isinstance(statement, Irreducible):
        return [for_all(statement.args[1:], condition) for condition in term_conditions(statement.args[0])]
    if isinstance(statement, HasMoments):
        return [statement.args[0].condition]
    if isinstance(statement, Defined):
        return []
    atoms = Atoms([statement], evaluate=False)
    outer = [atoms.restore(condition) for condition in real.conditions(atoms.hide(statement))]
    inner = [
        for_all([x for x in atoms.varying if x in condition.free_symbols], condition)
        for atom in atoms.hidden
        for condition in _of_term(atom)
    ]
    return inner + [Defined(x) for x in statement.atoms(sp.Derivative) if _may_have_kinks(x)] + outer


def _of_term(term: sp.Basic) -> list[Boolean]:
    if isinstance(term, Over):
        return [ForAll(term.index, condition) for condition in term_conditions(term.body)]
    if isinstance(term, Expectation):
        pointwise = [for_all(term.law.variables, condition) for condition in term_conditions(term.body)]
        return [unfold(term.law.condition), *pointwise, Defined(term)]
    if isinstance(term, Lookup):
        key, keys, values = term.args
        listed = isinstance(key, Index) and key.states.elements and set(key.states.elements) <= set(keys)
        found = [] if listed else [*term_conditions(key), sp.Or(*(relation(key, "=", each) for each in keys))]
        return found + [condition for value in values for condition in term_conditions(value)]
    if isinstance(term, Quantity):
        return [condition for argument in term.arguments for condition in term_conditions(argument)]
    return []


def _may_have_kinks(derivative: sp.Derivative) -> bool:
    """Whether the variable enters through something whose smoothness only a lemma can give."""
    variables = {variable for variable, _ in derivative.variable_count}
    rough = (Expectation, sp.Abs, sp.Max, sp.Min, sp.Piecewise, sp.floor, sp.ceiling)
    for term in sp.preorder_traversal(derivative.expr):
        hidden = term.args[3] if isinstance(term, Quantity) else term
        opaque = isinstance(term, Quantity | Expectation) or (isinstance(term, Over | Lookup) and _rough(term, rough))
        if opaque and hidden.free_symbols & variables:
            return True
    return False


def _rough(term: sp.Basic, kinds: tuple[type, ...]) -> bool:
    from derive.kernel.terms import Indicator, MaxOver, MinOver

    roots = any(not power.exp.is_integer and not power.base.is_Symbol for power in term.atoms(sp.Pow))
    return roots or term.has(*kinds, Indicator, MaxOver, MinOver)
