"""What the readers share: units, limits, checks, and assembling a record."""
