"""Plain data that the engine takes and returns. Nothing here imports numba."""
