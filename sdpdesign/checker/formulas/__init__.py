"""Formulas as lists of arithmetic steps. Read in this order: steps, grammar, derivatives, factoring."""
