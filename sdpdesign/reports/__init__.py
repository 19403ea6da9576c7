"""Results as text and as figures: the wording for people."""
