"""Scans of parameter regions: many comparisons, in parallel, saved as they finish."""
