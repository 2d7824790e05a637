"""The numerical comparison of Grubišić and Pietersz: `python -m benchmarks.paper`."""
