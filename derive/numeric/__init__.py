"""Numerical ground truth, independent of the symbolic path."""
