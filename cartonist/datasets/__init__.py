"""Reading and writing files, and generating orders."""
