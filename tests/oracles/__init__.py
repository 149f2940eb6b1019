"""Independent ways to the same answers. None of them imports chebfd."""
