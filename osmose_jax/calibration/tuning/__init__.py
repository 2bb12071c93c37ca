"""`tune`: a first guess under which every species persists near its target."""
