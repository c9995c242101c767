"""What the commands' reports share. All is drawn from a record alone."""
