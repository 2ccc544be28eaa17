"""What makes SQLite and Postgres behave alike, and the statements that bypass the ORM."""
