"""This makes the folder a package, since garmin-fit-sdk installs one of the same name."""
