"""From a problem's weights to the small whole numbers that the search works on, and back."""
