"""From many peak lists to one table."""
