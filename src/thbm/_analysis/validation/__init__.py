"""Scoring the methods where the answer is known."""
