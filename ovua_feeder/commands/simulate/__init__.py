"""Does the controller get there, cycle by cycle, and stay?"""
