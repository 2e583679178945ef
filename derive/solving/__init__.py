"""New results for a model file: formulas with their proofs, and numbers."""
