"""Proves a lower bound on a design's information, or on its local efficiency, at every value θ in a box.

| read | for |
| --- | --- |
| `claim`, `hints` | what is claimed, the decision, and the form of the evidence |
| `varying` | the problem on one tile, with the names as further inputs of its formulas |
| `amplitudes` | names that need no tiles, since they only scale the information |
| `ceiling` | the inequality ‖Z(θ)ᵀf(t, θ)‖² ≤ 1 on the space times the tile, which bounds each local optimum |
| `floor` | the cells of a tile, on each of which some Taylor models must be positive |
| `points`, `margins` | those models: of the regressors, and from them for each kind of criterion |
| `averages` | B(θ), for criterion I |
| `ledger` | tiles that need not be verified twice |
| `algebra` | matrices of Taylor models |
"""
