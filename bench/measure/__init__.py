"""Measures kfleet beside its peers. `bench/run` is the way in."""
