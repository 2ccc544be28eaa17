"""From peaks to ions: isotope clusters, formulas with probabilities, and callers' candidates."""
