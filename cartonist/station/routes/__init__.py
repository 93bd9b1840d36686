"""The station over HTTP: its pages, its routes and their guard."""
