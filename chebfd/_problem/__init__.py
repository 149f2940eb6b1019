"""What the user states: the domain, the coefficients, the conditions and the nonlinearity."""
