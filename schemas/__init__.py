"""What the data looks like: site files, units, reason codes and tables."""
