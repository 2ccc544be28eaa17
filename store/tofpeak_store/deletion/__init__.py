"""Deletion, by request or by age: what may go, what goes with it, and the record that it went."""
