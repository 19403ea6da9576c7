"""The keys on uncertain guesses: `prior`, `scenarios` and `robust`.

`uncertainty` reads them, and makes an `ensemble` of local problems. For a continuous prior those stand at `nodes`.
"""
