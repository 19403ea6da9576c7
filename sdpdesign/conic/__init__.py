"""The conic side: finds the optimal design and its witness Z. It knows nothing of Chebyshev points."""
