"""The strips and side panels around the ECG."""
