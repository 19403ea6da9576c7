"""The trusted part: decides whether a certificate proves its claim, with python-flint and the standard library only.

Read it in this order: outcomes, formula, balls, germs, supremum, certificate, theorem.
docs/certificates.md states the theorem and the file format.
"""
