"""What the user asks for, as plain data: events, options and the bundled feeders."""
