"""Linear eigenvalues, from transfer matrices on cells."""
