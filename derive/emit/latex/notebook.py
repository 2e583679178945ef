"""A result as mathematics in a notebook."""

from __future__ import annotations

from derive.emit import text
from derive.emit.latex.appendix import rows
from derive.kernel.results import Result


def display(result: Result) -> str:
    statement = result.claim.statement
    remarks = [f"{result.id}: {result.verdict}", *text.fault(result)]
    formula = [_words(statement)] if isinstance(statement, str) else rows(statement)
    return r"$$\begin{aligned}" + r" \\ ".join([*formula, *map(_words, remarks)]) + r"\end{aligned}$$"


def _words(remark: str) -> str:
    """MathJax takes text literally, and has no escapes for what would end it."""
    return r"&\text{" + remark.translate(str.maketrans("{}\\$<>", "()/S‹›")) + "}"
