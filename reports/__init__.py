"""Stored tables as people read them: summaries, text and files."""
