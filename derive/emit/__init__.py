"""Checked results to text, JSON, LaTeX and Python."""
