"""The features in combination: `features` writes a study, `reckoning` knows its figures, and `audit` compares."""
