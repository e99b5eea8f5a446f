"""Plays one side of a recorded conversation against a live other side."""
