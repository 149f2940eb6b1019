"""Piecewise Chebyshev series, in doubles or with more digits."""
