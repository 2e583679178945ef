"""Values at a point: witnesses and counterexamples."""
