"""What the formats share: bytes, text, numbers, headings, and the last steps to an instance."""
