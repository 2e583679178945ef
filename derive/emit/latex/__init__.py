"""Checked results as a LaTeX appendix."""
