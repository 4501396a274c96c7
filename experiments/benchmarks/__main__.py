"""Run every benchmark, the peers' included, and regenerate the tables of docs/performance.md."""

from experiments.pages import regenerate

NAMES = "linear linear_peers second_order importance waves force records cluster"

regenerate("experiments.benchmarks", NAMES.split(), "benchmark_", "docs/performance.md")
