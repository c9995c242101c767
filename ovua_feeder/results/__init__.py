"""Results as typed, frozen data, and their JSON. Nothing numeric is imported here."""
