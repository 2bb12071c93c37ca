"""OSMOSE 3 and 4, with a folder for each subject: its keys, and what builds its parameters."""
