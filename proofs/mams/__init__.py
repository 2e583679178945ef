"""Grosof, Hong and Harchol-Balter: queues with Markovian arrivals and Markovian service (MAMS).

The sections are checked in the order in which they rest on each other.
"""

from derive.proofs.mams import (  # isort: skip
    section_3,
    section_7,
    appendix_b,
    appendix_c,
    section_4,
    appendix_a,
    section_6,
    section_5,
    section_8,
)
from derive.proofs.mams.source import paper

__all__ = [
    "appendix_a",
    "appendix_b",
    "appendix_c",
    "paper",
    "section_3",
    "section_4",
    "section_5",
    "section_6",
    "section_7",
    "section_8",
]
