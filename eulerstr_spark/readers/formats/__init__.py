"""The readers, in a folder for each kind of format. ``registry`` lists them all."""
