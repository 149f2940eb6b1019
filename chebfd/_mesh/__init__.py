"""From callables to arrays: each coefficient as a piecewise Chebyshev expansion."""
