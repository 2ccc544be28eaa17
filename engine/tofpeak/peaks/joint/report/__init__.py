"""From the finished fit to a peak list."""
