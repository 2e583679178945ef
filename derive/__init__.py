"""Check and derive the algebra of queueing theory."""
