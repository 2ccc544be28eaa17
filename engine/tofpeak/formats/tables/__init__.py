"""From columns of numbers to spectra, whether they came as text, a workbook or arrays."""
