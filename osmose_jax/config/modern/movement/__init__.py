"""Maps and walks."""
