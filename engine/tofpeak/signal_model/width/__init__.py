"""The instrument's peak width along the record."""
