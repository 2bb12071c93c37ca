"""Makes the files of a configuration from traits, places and the output of ocean models."""
