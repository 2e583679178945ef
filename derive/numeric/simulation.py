"""Waiting times of a single server in order of arrival, by simulation."""

from __future__ import annotations

from typing import Any

import numpy as np

_BATCHES, _T_QUANTILE = 20, 3.88  # two-sided 99.9%, with 19 degrees of freedom


def waiting_times(arrival_times: Any, services: Any) -> Any:
    """Lindley's recursion, for jobs in any order."""
    order = np.argsort(arrival_times)
    walk = np.concatenate([[0], np.cumsum(services[order][:-1] - np.diff(arrival_times[order]))])
    waits = np.empty_like(walk)
    waits[order] = walk - np.minimum.accumulate(walk)
    return waits


def confidence_interval(observations: Any) -> tuple[float, float]:
    """For the mean of a stationary sequence, by batch means."""
    means = np.array([batch.mean() for batch in np.array_split(observations, _BATCHES)])
    half = _T_QUANTILE * means.std(ddof=1) / np.sqrt(_BATCHES)
    return float(means.mean() - half), float(means.mean() + half)
