"""A study's config, sheets and stimulus tables, and the synthetic demo. Private."""
