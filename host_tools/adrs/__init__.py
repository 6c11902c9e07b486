"""Host tools for ADRS."""
