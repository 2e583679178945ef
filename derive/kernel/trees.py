"""SymPy's questions about a tree, with the answers remembered. The prover asks them of the same terms many times."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import Application

_INHERITED = sp.Basic.free_symbols


@lru_cache(maxsize=1 << 18)
def symbols_in(node: sp.Basic) -> frozenset[Any]:
    """The free symbols."""
    if type(node).free_symbols is _INHERITED or isinstance(node, Application):
        return frozenset().union(*map(symbols_in, node.args))
    return frozenset(node.free_symbols)


@lru_cache(maxsize=1 << 18)
def nodes_in(node: sp.Basic, *kinds: type) -> frozenset[Any]:
    """The nodes of these kinds, bound or free."""
    inner = [found for x in node.args if (found := nodes_in(x, *kinds))]
    if isinstance(node, kinds):
        return frozenset([node]).union(*inner)
    return inner[0] if len(inner) == 1 else frozenset().union(*inner)


@lru_cache(maxsize=1 << 18)
def contains(node: sp.Basic, *sought: Any) -> bool:
    """Whether some node is one of these, or is of one of these kinds."""
    if any(isinstance(node, x) if isinstance(x, type) else node == x for x in sought):
        return True
    return any(contains(x, *sought) for x in node.args)


@lru_cache(maxsize=1 << 16)
def spelling(node: Any) -> str:
    """A key that sorts the same way in every run."""
    return str(node)
