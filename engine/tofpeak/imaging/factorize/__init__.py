"""Resolution of an image into component spectra and their maps."""
