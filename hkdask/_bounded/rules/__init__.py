"""The search for a problem with rules: local search, walks, 1-trees where rules are loose, and conflicts."""
