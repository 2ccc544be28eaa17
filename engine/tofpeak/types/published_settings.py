"""Settings of the published pickers."""
