"""From instruments' rows to hourly and daily totals."""
