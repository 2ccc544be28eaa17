"""The correction of each spectrum's flight times."""
