"""What fixed settings should each inverter have?"""
