"""Break formulas into lines, from an estimate of their width. The unit is the width of a typical letter."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

BREAK = "\x1f"
LINE = 72.0
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S", re.DOTALL)
_UNSEEN = {
    "\\" + x
    for x in "hphantom left right mathopen mathbb mathbf mathrm text operatorname bar hat tilde allowbreak".split()
}
_WIDTHS = dict.fromkeys("+-", 2.2) | dict.fromkeys(["=", "<", ">", r"\le", r"\ge", r"\ne", r"\in", r"\mid"], 2.4)
_WIDTHS |= dict.fromkeys([r"\sum", r"\prod", r"\to", r"\lim", r"\exp", r"\max", r"\min", r"\sqrt", r"\int"], 3.0)
_WIDTHS |= {r"\,": 0.3, ",": 0.8, "(": 0.8, ")": 0.8, "[": 0.6, "]": 0.6, r"\left": 0.4, r"\right": 0.4, "&": 2.0}


def unbroken(marked: str) -> str:
    return marked.replace(BREAK, "")


@lru_cache(maxsize=1 << 14)
def width(marked: str) -> float:
    return _group(iter(_TOKEN.findall(unbroken(marked))))


def _group(tokens: Iterator[str]) -> float:
    total = 0.0
    for token in tokens:
        if token == "}":
            break
        total += _atom(token, tokens)
    return total


def _atom(token: str, tokens: Iterator[str]) -> float:
    if token == "{":
        return _group(tokens)
    if token in (r"\frac", r"\binom"):
        return max(_atom(next(tokens), tokens), _atom(next(tokens), tokens)) + (0.5 if token == r"\frac" else 3)
    if token in "_^":
        return 0.75 * _atom(next(tokens, ""), tokens)
    return _WIDTHS.get(token, 0 if token in _UNSEEN else 1.4 if token.isupper() or token[1:2].isupper() else 1)


def broken(marked: str, room: float) -> list[str]:
    """As few lines as fit. A line ends before a sign if it can, and otherwise between two factors."""
    lines = [""]
    for term in re.split(rf"{BREAK}(?=[-+=<>]|\\[lgn]e\b|\\text)", marked):
        for piece in [term] if width(term) <= room else term.split(BREAK):
            if lines[-1].strip() and width(lines[-1] + piece) > room:
                lines.append(
                    r"\times "
                    * (
                        not term.startswith(piece)
                        and not lines[-1].rstrip().endswith((",", "}", "\\"))
                        and piece.startswith(r"\,")
                    )
                )
            lines[-1] += unbroken(piece)
    return [line.strip() + " " * line.rstrip().endswith("\\") for line in lines]


def inline(marked: str) -> str:
    """For running text, where TeX chooses the breaks."""
    marked = re.sub(rf"^ {BREAK}\\text{{ ", r"\\text{", re.sub(rf" }} {BREAK}$", "}", marked))
    return "$" + marked.replace(BREAK, r"\allowbreak " if width(marked) > 25 else "") + "$"
