"""What a report says, and its HTML."""
