"""Check and derive the algebra of queueing theory.

Names load on first use, so that `derive --help` and generated formulas do not pay for SymPy.
"""

from importlib import import_module
from typing import Any

_PUBLIC = {
    "errors": "InputError",
    "paper": "Paper Section",
    "notation": "define define_function hold table",
    "formulas": "GeneratorMatrix PerronRoot PoissonSolution Root StationaryLaw",
    "kernel.terms": "Expectation Index Indicator Law MaxOver MinOver Quantity States sum_over",
    "kernel.statements": "Defined Exists FreeOf HasMoments IsInteger Linear Tends chain equal for_all",
    "kernel.substitution": "substitute unfold",
    "kernel.premises": "Lemma Support",
    "markov.transforms": "cite_coefficients",
    "kernel.claims": "Claim Differentiation Expansion Induction",
    "kernel.evidence": "Evidence",
    "kernel.results": "Result Verdict",
    "markov.process": "Flow Jump Process",
    "markov.chains": "MarkovChain",
    "markov.stationary": "Stationary isolate",
    "markov.crosscheck": "Sample cross_check number",
    "markov.moments": "moment_equation",
    "solving.solution": "Solution solve",
    "solving.sweeps": "sweep",
    "manuscript.checking": "check_manuscript",
    "testing": "claim_tests",
    "runner": "check",
    "proving": "prove",
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("derive-queues")
    if name not in _HOMES:
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
    return getattr(import_module(f"derive.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
