"""What each spectrum holds at each master peak."""
