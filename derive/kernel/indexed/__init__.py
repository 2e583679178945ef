"""Sums over state spaces of any size, and expectations."""
