"""Images, their pictures, and the results of their analysis."""
