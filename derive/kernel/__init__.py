"""Claims, verdicts, and the procedures that may issue one. Imports nothing else from derive."""
