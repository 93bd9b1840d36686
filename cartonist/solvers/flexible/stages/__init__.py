"""The stages of the search. `search.py` lists them."""
