"""The benchmark suite. Run it with ``python -m bench``; ``docs/benchmarks.md`` has the method."""
