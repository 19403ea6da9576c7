"""Proves for every value in a box of parameters that the Chebyshev candidate is optimal, or that it is not.

| read | for |
| --- | --- |
| `tiling` | that boxes fill a region |
| `family` | the problem on a box, with its numbers as Taylor models |
| `points` | that alternating points exist, near those that `prediction` guesses |
| `peaks` | that their polynomial stays between −1 and 1, so that they are Chebyshev points |
| `verdicts` | what follows for the candidate on them |
| `certificate` | the file, and the decision |

docs/regions.md has the argument in words.
"""
