"""From a problem and its options to a result, by whichever method."""
