"""A package, so that `tests.oracles` is ours: Ciw installs a top-level `tests` of its own."""
