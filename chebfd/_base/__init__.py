"""Errors, limits, checks, types and workers."""
