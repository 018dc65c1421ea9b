"""Recorded measures beside those of the model."""
