"""The linear equation on panels: fundamental solutions, the join, and shooting."""
