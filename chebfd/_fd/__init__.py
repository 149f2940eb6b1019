"""The functional-discrete method on Chebyshev panels."""
