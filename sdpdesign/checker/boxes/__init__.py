"""Proves height ≤ U on a section with several factors, or with constraints.

| read | for |
| --- | --- |
| `edges` | the faces that are left of a section, if the height is convex along lines |
| `pieces`, `cover` | pieces of the section, on each of which polynomials bound the height and the constraints |
| `levels` | the variables of such a polynomial that take only some values |
| `faces` | the argument that a polynomial is ≤ 0 where others are ≥ 0 |
| `rules` | the inequalities that settle a cell of a face |
| `budget` | the limit on work |

Nothing in `scouting` or `guidance` needs to be right. They choose cuts, accuracies, centres and multipliers, and
every choice is sound.
"""
