"""The tests, and in `oracles` the independent methods that they compare with."""
