"""The study: records, annotations, edits, reviews, training sets and models in one file."""
