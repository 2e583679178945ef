"""Python names for a paper's symbols. The runtime's names all start with an underscore, and these never do."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Iterable

_IN_USE = {"abs", "ArrayLike", "Any"}


def identifier(name: str, taken: Iterable[str] = ()) -> str:
    plain = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", name).replace("'", "_prime")).lstrip("_")
    plain = plain if plain.isidentifier() else "x_" + re.sub(r"[^\w]", "", plain, flags=re.ASCII)
    unavailable = {*taken, *_IN_USE}
    while keyword.iskeyword(plain) or plain in unavailable:
        plain += "_"
    return plain


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """Distinct identifiers. A name that is already one keeps it, so `lambda` gives way to `lambda_`."""
    listed, chosen = list(names), dict[str, str]()
    for name in sorted(listed, key=lambda x: identifier(x) != x):
        chosen[name] = identifier(name, chosen.values())
    return {name: chosen[name] for name in listed}
