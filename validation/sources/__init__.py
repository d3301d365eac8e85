"""The five papers that the examples come from, recomputed."""
