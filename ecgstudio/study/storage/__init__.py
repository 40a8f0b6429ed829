"""The SQLite file under a study: its schema, signals, layers of marks and backups."""
