"""Reproductions of the papers, long studies and benchmarks."""
