"""The order in which the slower methods are tried on a statement that has no quick proof."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.kernel.calculus import monotone
from derive.kernel.calculus.cases import INFINITIES, NoValue, by_cases, holds, is_defined, is_integer, shown
from derive.kernel.calculus.evaluate import closed_form, diverges, is_analytic, require_finite, with_closed_forms
from derive.kernel.calculus.integrals import closed_integral, direction
from derive.kernel.calculus.merging import merged
from derive.kernel.calculus.ranges import Range
from derive.kernel.calculus.sums import closed_sum
from derive.kernel.evidence import Stuck
from derive.kernel.points.evaluate import Undefined, truth
from derive.kernel.real import smt
from derive.kernel.real.context import Context
from derive.kernel.real.defined import ANALYTIC, conditions
from derive.kernel.real.establish import establish
from derive.kernel.real.formulas import SIGNS
from derive.kernel.real.normal_form import normal
from derive.kernel.statements import All, Defined, ForAll, relation
from derive.kernel.printing import text
from derive.kernel.substitution import rebuild, substitute

_NAMES = {sp.Limit: "asymptotic expansion", sp.Sum: "summation", sp.Integral: "integration"}


def by_calculus(statement: Boolean, context: Context, *, induction: bool) -> str:
    """How the statement, whose terms are defined, was shown. Raises Stuck with what was tried."""
    if statement.has(*ANALYTIC):
        methods = [_by_closed_forms, _by_enclosures]
    else:
        methods = [_by_enclosures, _by_monotonicity, _by_solver]
    reasons = []
    for method in [*methods, _by_induction] if induction else methods:
        try:
            if found := method(statement, context):
                return found
        except Stuck as stuck:
            reasons.append(str(stuck))
    tried = "closed forms" if statement.has(*ANALYTIC) else "signs, z3, monotonicity"
    raise Stuck(reasons[0] if reasons else f"could not show {text(statement)} by algebra, {tried} or induction")


def _by_solver(statement: Boolean, context: Context) -> str | None:
    return context.method(statement, smt.THOROUGH)


def _by_enclosures(statement: Boolean, context: Context) -> str | None:
    with suppress(Stuck, Undefined):
        if not statement.free_symbols and truth(statement, {}):
            return "enclosures (Arb)"
    return None


def _by_monotonicity(statement: Boolean, context: Context) -> str | None:
    if not statement.is_Relational or statement.has(*INFINITIES) or statement.rel_op == "==":
        return None
    signs = SIGNS[statement.rel_op]
    for side in sorted(signs - {0}):
        if monotone.is_positive(side * (statement.lhs - statement.rhs), context, strict=0 not in signs):
            return "monotonicity and enclosures"
    return None


def _by_closed_forms(statement: Boolean, context: Context) -> str:
    methods = [name for kind, name in _NAMES.items() if statement.has(kind)]

    def work(case: Boolean, there: Context) -> sp.Expr:
        if case.is_Relational and any(side in INFINITIES for side in case.args):
            left, right = (_infinity(side, there) for side in case.args)
            if (left > right) - (left < right) not in SIGNS[case.rel_op]:
                raise Stuck(f"{text(case)} is not so")
            return sp.S.One
        left_open: list[Stuck] = []
        closed = _closed(case, there, left_open)
        if not closed.has(*ANALYTIC):
            methods.append(establish(closed, there, induction=False).method)
        elif not there.proves(closed) and not _termwise(closed, there):
            raise left_open[0] if left_open else Stuck(f"could not show {text(closed)}")
        return sp.S.One

    by_cases(work, statement, context)
    return "; ".join(dict.fromkeys(x for x in methods if x != "assumption"))


def _infinity(side: sp.Expr, context: Context) -> int:
    """1 or -1 for an infinite side, and 0 for a finite one."""
    if is_analytic(side):
        try:
            side = closed_form(side, context)
        except NoValue:
            raise
        except Stuck:
            if (found := diverges(side, context)) in INFINITIES:
                return 1 if found is sp.oo else -1
            require_finite(side, context)
    return 1 if side is sp.oo else -1 if side is -sp.oo else 0


def _closed(node: sp.Basic, context: Context, left_open: list[Stuck]) -> sp.Basic:
    if is_analytic(node):
        try:
            value = closed_form(node, context)
        except Stuck as stuck:
            left_open.append(stuck)
            return node
        return node if value in INFINITIES else value
    if not node.has(*ANALYTIC) or isinstance(node, ForAll | Defined | sp.Subs):
        return node
    return rebuild(node, [_closed(x, context, left_open) for x in node.args])


def _termwise(statement: Boolean, context: Context) -> bool:
    """Merge the sums or the integrals into one, which may have a closed form, or a body of one sign."""
    if not statement.is_Relational or statement.has(sp.Piecewise):
        return False
    for span, rest in merged(statement.lhs - statement.rhs, context):
        if not span.is_discrete and direction(span, context) <= 0:
            continue
        inside, sign = span.inside(context), statement.rel_op
        if holds(span.body, "==", sp.S.Zero, inside):
            if not rest.has(*ANALYTIC) and shown(relation(rest, sign, 0), context):
                return True
            continue
        if sign not in ("==", "!=") and not rest.has(*ANALYTIC) and not span.body.has(*ANALYTIC):
            weak = sign[0] + "="
            for of_body, of_rest in ((weak, sign), (sign, weak))[: 1 + _is_inhabited(span, context)]:
                if shown(relation(rest, of_rest, 0), context) and shown(relation(span.body, of_body, 0), inside):
                    return True
        if len(statement.atoms(sp.Sum, sp.Integral)) > 1:
            with suppress(Stuck):
                value = (closed_sum if span.is_discrete else closed_integral)(span, context)
                if value not in INFINITIES and shown(relation(value + rest, sign, 0), context):
                    return True
    return False


def _is_inhabited(span: Range, context: Context) -> bool:
    return not span.is_discrete or span.high is sp.oo or holds(span.low, "<=", span.high, context)


def _by_induction(statement: Boolean, context: Context) -> str | None:
    """On an integer that counts terms or factors. Of the facts about it, only its lower bound is kept."""
    if not statement.is_Relational or any(side in INFINITIES for side in statement.args):
        return None
    counts = [end for x in statement.atoms(sp.Sum) for span in x.limits for end in span[1:]]
    counts += [x.args[-1] for x in statement.atoms(sp.Pow, sp.factorial)] + list(statement.atoms(sp.binomial))
    for n in sorted(statement.free_symbols & {y for x in counts for y in x.free_symbols}, key=str):
        start = monotone.bounds(n, context)[0] if is_integer(n, context) else sp.oo
        if start in INFINITIES:
            continue
        start = sp.ceiling(start)
        start += holds(n, "!=", start, context)
        others = Context(fact for fact in context.facts if n not in fact.free_symbols)
        count = sp.Dummy(n.name, integer=True)
        goal, onward = substitute(statement, {n: count}), others.assume(relation(count, ">=", start))
        if not shown(All(*(substitute(x, {n: count}) for x in conditions(statement))), onward):
            continue
        for first in (start, start + 1, start + 2):
            if not shown(substitute(goal, {count: first}), others):
                break
            if _carries_over(goal, count, others.assume(relation(count, ">=", first))):
                return f"induction on {n}"
    return None


def _carries_over(goal: Boolean, n: sp.Symbol, context: Context) -> bool:
    following = substitute(goal, {n: n + 1})
    if not goal.has(sp.Sum):
        return shown(following, context.assume(goal))
    # The sides move in step: by the same amount, or (a certificate of Wilf and Zeilberger) by the same factor.
    closed = [side for side in goal.args if not side.has(sp.Sum)]
    ratios = [substitute(side, {n: n + 1}) / side for side in closed if holds(side, "!=", sp.S.Zero, context)]
    for ratio in (sp.S.One, *ratios) if goal.rel_op != "!=" else ():
        if is_defined(ratio, context) and (goal.rel_op == "==" or holds(ratio, ">", sp.S.Zero, context)):
            change = following.lhs - following.rhs - sp.factor(normal(ratio, context)) * (goal.lhs - goal.rhs)
            step = relation(change, "==" if goal.rel_op == "==" else goal.rel_op[0] + "=", 0)
            with suppress(Stuck):
                by_cases(_stepped, step, context)
                return True
    return False


def _stepped(step: Boolean, context: Context) -> sp.Expr:
    if not _termwise(step, context) and not shown(with_closed_forms(step, context), context):
        raise Stuck("the step was not shown")
    return sp.S.One
