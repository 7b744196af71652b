"""The rules in a list of stops: windows, service times and pairs."""
