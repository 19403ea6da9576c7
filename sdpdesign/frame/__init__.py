"""A problem made fit for doubles: a well-conditioned basis, on a grid that follows the model's own scales."""
