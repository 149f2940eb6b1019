"""Where a callable steps, kinks or peaks, found by calling it with objects that record what it does."""
