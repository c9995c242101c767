"""Text that is safe for a terminal."""


def printable(text: str) -> str:
    """Names come from users' files, so control characters are shown, never obeyed."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
