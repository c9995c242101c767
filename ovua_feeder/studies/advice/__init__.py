"""The steps of `advise`: the diagnosis, each remedy, and the choice among them."""
