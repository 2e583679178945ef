"""Formulas of the bundled papers, written by `derive build`."""
