"""Starting clusters, reaching them, and their reports."""
