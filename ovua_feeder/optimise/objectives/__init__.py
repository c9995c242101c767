"""What a dispatch minimises: one choice a file.

Each has `SEQUENCES`, those that count against V1 at the monitored buses, and `OBJECTIVE`, the class
that states the cost in normal operation. In a fault, the worst ratio itself is minimised.
"""
