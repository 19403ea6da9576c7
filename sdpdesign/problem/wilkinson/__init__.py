"""The key `formula`: a linear model in the notation of Wilkinson and Rogers (1973), as R reads it.

Read in this order: syntax, functions, polynomials, variables, terms, columns, expansion.
The outcome is a formula of our own grammar for each column, and only those reach the checker.
No text is ever run as code.
"""
