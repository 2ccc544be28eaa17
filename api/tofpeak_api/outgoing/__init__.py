"""What routes answer with."""
