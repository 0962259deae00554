"""Exhaustive search: a goal, scanned over ranges of ranks on one device or on a cluster."""
