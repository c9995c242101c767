"""The steps of `rephase`: the states that moves are judged in, and the search for the best."""
