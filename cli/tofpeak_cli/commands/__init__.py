"""The commands for users, and the options that they share."""
