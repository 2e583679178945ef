"""Identities and inequalities between real expressions."""
