"""Orders with packaging that changes shape, soft goods, kits or caps.

The search here decides which units share a parcel, in which packaging and size, and how they are folded or nested.
"""
