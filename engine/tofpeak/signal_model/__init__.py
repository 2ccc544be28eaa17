"""What a record is made of: peaks of one line shape and width law, a background, and noise."""
