"""chebfd beside its peers. Run `python -m benchmarks` in a checkout, with the `bench` extra installed."""
