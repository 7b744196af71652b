"""Scripted experiments: `python -m pipelines --help`. docs/experiments.md is the manual."""
