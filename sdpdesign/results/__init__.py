"""Frozen data that mirror the JSON. Their text is in `reports`, which they import on use."""
