"""Jobs and datasets in SQLite or PostgreSQL. Every call here blocks."""
