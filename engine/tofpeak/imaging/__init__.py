"""Images: a spectrum at every pixel."""
