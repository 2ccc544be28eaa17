"""Classes of spectra compared peak by peak."""
