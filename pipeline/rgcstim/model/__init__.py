"""The biophysical model: morphology, channels, fields, waveforms and solver. Private."""
