"""Figures and pages. Private."""
