"""What a user states: coefficients, interfaces, ends and the nonlinearity."""
