"""How a record's layers combine, and which marks count."""
