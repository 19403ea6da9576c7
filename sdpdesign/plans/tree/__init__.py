"""Branch and bound on a few candidates. Nothing here is trusted: `checker/plans` verifies the tree.

`posing` puts the problem in doubles, `witnesses` bounds a node by the theorem, `relaxation` finds the witnesses, and
`branching` grows the tree. Each works on a whole batch of nodes at once, since one node alone is too small for NumPy.
"""
