"""From a file's bytes to text, and from text to cells."""
