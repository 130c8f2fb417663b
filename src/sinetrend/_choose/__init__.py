"""The decisions: which frequency, how many harmonics, which knots, which samples."""
