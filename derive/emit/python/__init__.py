"""Checked formulas as a standalone Python module."""
