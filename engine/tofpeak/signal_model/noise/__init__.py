"""The variance of each channel: counted ions, or an analog detector."""
