"""A stored result, opened and drawn again."""
