"""One small class for each system. It checks its input, then calls `theory` or `simulation`."""
