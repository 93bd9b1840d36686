"""The stages of the search, one to a file. `search.py` lists them."""
