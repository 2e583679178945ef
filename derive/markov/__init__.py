"""Processes, generators, expectations and Poisson equations."""
