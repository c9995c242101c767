"""How much generation fits at each site?"""
