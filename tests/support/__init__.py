"""Real servers, databases and clusters on loopback, for the tests and the benchmarks."""
