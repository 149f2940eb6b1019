"""Eigenvalues of linear problems, indexed by counting."""
