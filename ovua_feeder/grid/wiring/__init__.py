"""The circuit as it is built: conductors, earthing, voltage bases, ratings and the head."""
