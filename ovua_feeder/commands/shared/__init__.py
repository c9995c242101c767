"""What several commands share in a worker, apart from solving and measuring states."""
