"""Verdicts on the steps of a manuscript."""
