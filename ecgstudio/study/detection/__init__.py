"""Which model marks a study's records, and keeping their detection up to date."""
