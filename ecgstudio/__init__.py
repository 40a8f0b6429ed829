"""ECG Studio: review, correct and learn the P, QRS and T waves of ECGs."""
