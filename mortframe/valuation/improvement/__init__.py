"""Improvement scales, and the projections that they make of a base table."""
