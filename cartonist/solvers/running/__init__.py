"""Running a solver on orders: one at a time, or many on several workers."""
