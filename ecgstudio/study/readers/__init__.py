"""Work by more than one reader: merging, agreement and adjudication."""
