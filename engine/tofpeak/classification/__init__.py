"""Linear discriminants: training, validation, prediction and mixtures."""
