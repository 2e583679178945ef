"""Gupta, Harchol-Balter, Scheller-Wolf and Yechiali: a queue whose rates alternate between two phases."""

from importlib import import_module

from derive.proofs.fluctuating.source import paper

__all__ = ["paper"]

# In the order in which the sections rest on each other.
for name in "exact section_3 section_4 section_2 section_5 fluid section_6 section_7 appendix_a functions".split():
    import_module(f"{__name__}.{name}")
