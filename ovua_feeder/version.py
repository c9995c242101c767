"""The version of the tool, and of what it stores."""

VERSION = "0.2.0"

FORMAT = 1
"""Version of the JSON objects and of the result folder."""
