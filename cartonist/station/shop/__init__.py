"""The live shop: its versions in the database, and the changes that the manager makes to it."""
