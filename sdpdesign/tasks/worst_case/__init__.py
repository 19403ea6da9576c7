"""A given design's worst case over a box of parameter values.

| module | job |
| --- | --- |
| `box` | the ranges, and the unit cube in which they are searched |
| `optima` | the local problem and its optimum at each value, kept across calls |
| `admissibility` | refuses a box with a value at which the model has a pole or cannot be identified |
| `minima` | the numerical search for the least efficiency or information |
| `survey` | that search in each of a problem's cases |
| `witnesses` | the local witnesses across a tile, as one polynomial |
| `guarantee` | tiles the box with hints that the checker accepts |
| `work` | how much work that may take |
| `flooring` | one bound for all the cases, as searched or with those hints |
"""
