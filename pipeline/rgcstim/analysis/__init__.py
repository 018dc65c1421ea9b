"""From sweeps to spikes, trials, fits and statistics, without paths. Private."""
