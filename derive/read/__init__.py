"""Text to claims and models."""
