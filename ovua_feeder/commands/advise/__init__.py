"""Is there a problem, why, and what is the least remedy?"""
