"""Names: what one may be, the default for each kind of thing, and changing it."""
