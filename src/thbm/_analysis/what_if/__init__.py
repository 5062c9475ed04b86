"""What would have to be true for a given total, and what other assumptions would give."""
