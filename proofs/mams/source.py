"""The paper, in its version of 8 May 2024."""

from derive import Paper

paper = Paper(
    "mams",
    "Analysis of Markovian Arrivals and Service with Applications to Intermittent Overload",
    authors="Isaac Grosof, Yige Hong and Mor Harchol-Balter",
    year=2024,
)
