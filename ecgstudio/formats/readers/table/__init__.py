"""Signals in CSV, TSV and text tables, as people and spreadsheets save them."""
