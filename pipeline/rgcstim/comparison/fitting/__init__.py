"""Fits a model to one recorded cell, and judges it on the durations that it never saw."""
