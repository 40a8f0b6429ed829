"""HL7 version 3 annotated ECGs (aECG)."""
