"""The full effort on one statement."""

from __future__ import annotations

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.kernel.evidence import Step, Stuck
from derive.kernel.real import smt
from derive.kernel.real.context import Context
from derive.kernel.real.defined import ANALYTIC, conditions
from derive.kernel.real.formulas import implications, negation
from derive.kernel.statements import All, Defined, ForAll, text
from derive.kernel.substitution import fresh, substitute


def establish(statement: Boolean, context: Context) -> Step:
    """A proof of the statement, whose terms are taken to be defined. Raises Stuck if none is found."""
    if statement is sp.true or statement in context.facts:
        return Step(statement, "assumption")
    if isinstance(statement, All | sp.And):
        return Step(statement, "each part", tuple(establish(x, context) for x in statement.args))
    if isinstance(statement, sp.Equivalent):
        return Step(statement, "both directions", establish(implications(statement), context).substeps)
    if isinstance(statement, sp.Implies):
        premise, conclusion = statement.args
        return Step(statement, "assuming the premise", (establish(conclusion, context.assume(premise)),))
    if isinstance(statement, sp.Not) and (pushed := negation(statement.args[0])) != statement:
        return establish(pushed, context)
    if isinstance(statement, ForAll):
        variable, body = statement.args
        taken = set().union(statement.free_symbols, *(x.free_symbols for x in context.facts))
        step = establish(substitute(body, {variable: fresh(variable, taken)}), context)
        return Step(statement, f"for an arbitrary {variable}", (step,))
    if isinstance(statement, Defined):
        term = statement.args[0]
        if isinstance(term, ANALYTIC):
            from derive.kernel.calculus.evaluate import evaluate

            value = evaluate(term, context)
            if value.value.has(sp.oo, -sp.oo):
                raise Stuck(f"{text(term)} may be infinite")
            return Step(statement, "it has a closed form", (value.step,))
        if statement in conditions(term):
            raise Stuck(f"cannot tell where {text(term)} is defined")
        return establish(All(*conditions(term)), context)
    if method := context.method(statement, smt.QUICK):
        return Step(statement, method)
    if statement.has(*ANALYTIC):
        from derive.kernel.calculus.evaluate import establish_analytic

        return establish_analytic(statement, context)
    if method := context.method(statement, smt.THOROUGH):
        return Step(statement, method)
    raise Stuck(f"could not show {text(statement)}")
