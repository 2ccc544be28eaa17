"""What a project keeps: spectra, results, presets and keys."""
