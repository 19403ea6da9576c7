"""The keys on the runs: their number, `earlier`, `cost` and `budget`, `max_repeats` and `shares`.

`reading` makes `Limits` of them. `cheapest` and `attainability` refuse what no design can keep to, by way of `probes`.
"""
