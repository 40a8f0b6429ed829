"""Drawing an ECG on paper, in millimetres, for the screen and for print alike."""
