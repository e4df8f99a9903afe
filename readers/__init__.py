"""Users' files to frames with standard names and units."""
