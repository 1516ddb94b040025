"""The map of a biosensor run: its operator, its peaks and its regions."""
