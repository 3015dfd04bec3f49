"""Codes in other tools' files."""
