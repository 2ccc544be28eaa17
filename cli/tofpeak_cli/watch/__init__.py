"""Send what an instrument writes into a folder."""
