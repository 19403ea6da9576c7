"""Bounds on formulas. Read in this order: balls, exact, scales, expansions, germs, functions, lines.

A comparison of balls is True only if it holds throughout them, so every test here asks for what must be true.
"""
