"""The commands for operators, which run a service or open its data."""
