"""The only place where verdicts are made.

`examine` does the work for one claim and takes its lemmas on trust, so claims can be examined in any order, or at
the same time. `conclude` then lets each finding stand only as far as the lemmas below it do.
"""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from dataclasses import InitVar, dataclass

from derive.kernel import counterexamples, prover
from derive.kernel.claims import Claim
from derive.kernel.evidence import Counterexample, Evidence, Step, Stuck
from derive.kernel.results import _SEAL, Result, Verdict


@dataclass(frozen=True)
class Finding:
    """What one claim comes to, if its lemmas hold."""

    seal: InitVar[object]
    verdict: Verdict
    method: str
    steps: tuple[Step, ...] = ()
    counterexample: Counterexample | None = None
    evidence: Evidence | None = None
    reason: str | None = None
    seconds: float = 0.0

    def __post_init__(self, seal: object) -> None:
        if seal is not _SEAL:
            raise TypeError("only the kernel makes a finding; call examine()")


def give_up(reason: str, seconds: float = 0.0) -> Finding:
    """Anyone may decline to decide."""
    return Finding(_SEAL, Verdict.UNKNOWN, "no decision", reason=reason, seconds=seconds)


def examine(claim: Claim) -> Finding:
    start = time.perf_counter()
    try:
        outcome = None if claim.kind == "test" or isinstance(claim.statement, str) else _decide(claim)
    except Stuck as stuck:
        return give_up(str(stuck), time.perf_counter() - start)
    if isinstance(outcome, Counterexample):
        seconds = time.perf_counter() - start
        return Finding(_SEAL, Verdict.REFUTED, "counterexample", counterexample=outcome, seconds=seconds)

    evidence = claim.test(claim) if claim.test else None
    seconds = time.perf_counter() - start
    if evidence is not None and not evidence.passed:
        return give_up(f"the numerical check disagrees: {evidence.extent}", seconds)
    if claim.kind == "citation":
        return Finding(_SEAL, Verdict.CITED, f"cited from {claim.source}", evidence=evidence, seconds=seconds)
    if claim.kind == "test" and evidence is not None:
        return Finding(_SEAL, Verdict.TESTED, "numerical test", evidence=evidence, seconds=seconds)
    if not outcome:
        return give_up("there is neither a formula to prove nor a test to run", seconds)
    return Finding(_SEAL, Verdict.PROVED, outcome[-1].method, steps=outcome, evidence=evidence, seconds=seconds)


def _decide(claim: Claim) -> tuple[Step, ...] | Counterexample:
    """A proof, or a counterexample. A citation needs no proof, but must not be plainly false."""
    if found := counterexamples.search(claim, thorough=claim.erratum is not None):
        return found
    try:
        steps = () if claim.kind == "citation" else prover.prove(claim)
    except Stuck:
        if claim.erratum is None and (found := counterexamples.search(claim, thorough=True)):
            return found
        raise
    counterexamples.require_witness(claim)
    return steps


def closure(claims: Iterable[Claim]) -> list[Claim]:
    """The claims with all that their verdicts depend on, each after its dependencies."""
    ordered: dict[str, Claim] = {}

    def visit(claim: Claim) -> None:
        if claim.id in ordered:
            if ordered[claim.id] is not claim:
                raise ValueError(f"two different claims are called {claim.id}")
            return
        for below in (*claim.lemmas, *claim.background_lemmas, *([claim.erratum.correction] if claim.erratum else [])):
            visit(below)
        if ordered.setdefault(claim.id, claim) is not claim:
            raise ValueError(f"two different claims are called {claim.id}")

    for claim in claims:
        visit(claim)
    return list(ordered.values())


def conclude(claims: Iterable[Claim], findings: Mapping[str, Finding]) -> list[Result]:
    """The results of the claims, from the findings of their closure."""
    wanted = list(claims)
    results: dict[str, Result] = {}
    for claim in closure(wanted):
        results[claim.id] = _result(claim, findings[claim.id], results)
    return [results[claim.id] for claim in wanted]


def _result(claim: Claim, finding: Finding, results: Mapping[str, Result]) -> Result:
    verdict, method, reason = finding.verdict, finding.method, finding.reason
    background = [results[lemma.id] for lemma in claim.background_lemmas]
    used = [results[lemma.id] for lemma in claim.lemmas] + (background if verdict is Verdict.REFUTED else [])
    failed = [result for result in used + background if not result.holds]
    tested = [result for result in used if result.verdict is Verdict.TESTED]
    if verdict is not Verdict.UNKNOWN and failed:
        verdict, method = Verdict.UNKNOWN, "no decision"
        reason = f"it rests on {failed[0].id}, which is {failed[0].verdict}"
    elif verdict is Verdict.REFUTED and tested:
        verdict, method = Verdict.UNKNOWN, "no decision"
        reason = f"its counterexample may rest on {tested[0].id}, which is only tested"
    elif verdict is not Verdict.UNKNOWN and tested and verdict is not Verdict.TESTED:
        verdict, method = Verdict.TESTED, f"{method}, from {tested[0].id}, which is only tested"
    return Result(
        seal=_SEAL,
        claim=claim,
        verdict=verdict,
        method=method,
        steps=finding.steps if verdict is not Verdict.UNKNOWN else (),
        rests_on=tuple(dict.fromkeys(name for result in used for name in (*result.rests_on, result.id))),
        counterexample=finding.counterexample if verdict is Verdict.REFUTED else None,
        correction=results[claim.erratum.correction.id] if claim.erratum else None,
        evidence=finding.evidence,
        reason=reason,
        seconds=finding.seconds,
    )


def check(claim: Claim) -> Result:
    """Check one claim and all that it rests on, in this process and with no time limit."""
    return conclude([claim], {each.id: examine(each) for each in closure([claim])})[0]
