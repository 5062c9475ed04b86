"""From rows whose layout is known to people, by pattern and stratum."""
