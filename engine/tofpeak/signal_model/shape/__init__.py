"""The line shape: how it is learnt from the bright peaks, and how well it is known."""
