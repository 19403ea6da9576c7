"""Plans of whole runs, against the best plan of their size.

| read | for |
| --- | --- |
| `format` | the keys `plans` and `tree` |
| `rules` | which plans there are, and whether a given one is among them |
| `leaves` | the theorem, for the plans with a range of runs at each candidate |
| `tree` | that the leaves cover every plan |
| `claim` | the decision |
"""
