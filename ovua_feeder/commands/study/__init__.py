"""What should each inverter inject, and what does it achieve?"""
