"""The keys `constraints` and `mixture`, and the `feasible` set that they leave of a space.

`exploration` finds points all over it, and `decimals` makes a point meet the constraints exactly.
"""
