"""Peak picking."""
