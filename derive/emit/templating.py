"""Jinja2, with delimiters that neither LaTeX nor Python uses."""

from __future__ import annotations

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


@cache
def _environment() -> Environment:
    return Environment(
        "<%", "%>", "<<", ">>", "<#", "#>",
        loader=PackageLoader("derive.emit"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )  # fmt: skip


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)
