"""The paper, in its long report version. Our copy is a poor scan."""

from derive import Paper

paper = Paper(
    "fluctuating",
    "Fundamental Characteristics of Queues with Fluctuating Load",
    authors="Varun Gupta, Mor Harchol-Balter, Alan Scheller-Wolf and Uri Yechiali",
    year=2006,
)
RECONSTRUCTED = "Reconstructed from our copy."
