"""Training the detector: targets, augmentation, fitting from scratch, and adapting."""
