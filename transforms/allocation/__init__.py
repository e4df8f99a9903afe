"""From the streams' daily totals to their shares, and to what the coefficients move."""
