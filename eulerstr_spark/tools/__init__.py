"""The commands beside the tour: verify, plot and generate."""
