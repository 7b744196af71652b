"""The compiled parts of the walk bound."""
