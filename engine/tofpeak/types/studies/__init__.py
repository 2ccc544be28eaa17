"""Tables, models and the other results of many spectra, with their settings."""
