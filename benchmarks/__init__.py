"""Speed, memory and long-run figures. See docs/benchmarks.md."""
