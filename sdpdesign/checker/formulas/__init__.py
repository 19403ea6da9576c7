"""Formulas as lists of arithmetic steps. Read in this order: steps, grammar, vocabulary, derivatives, factoring."""
