"""The calibrations that IBM and Amazon Braket publish for their devices."""
