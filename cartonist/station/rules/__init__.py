"""The station's rules, as plain functions with no I/O.

An order is a list of `events`. `orders.replay` makes its state of them, and `standing` says what that state means in
the present `shop`. `actions` and `comparison` decide which events a packer's action and a load add.
"""
