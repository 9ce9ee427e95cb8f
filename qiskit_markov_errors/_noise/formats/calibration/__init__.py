"""The calibrations that IBM publishes for its devices."""
