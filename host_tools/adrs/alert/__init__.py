"""Reading, explaining, composing and re-dating CAP alerts."""
