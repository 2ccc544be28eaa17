"""Open formats in which programs exchange spectra."""
