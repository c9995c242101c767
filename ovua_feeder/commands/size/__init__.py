"""How many kVA, and where, to meet a limit?"""
