"""Where a handset is, from the signal strengths that it reports."""
