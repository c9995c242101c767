"""How does the fleet do over many faults?"""
