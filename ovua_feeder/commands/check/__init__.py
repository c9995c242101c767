"""Does the model load and solve, and how unbalanced is it?"""
