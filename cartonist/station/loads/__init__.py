"""Loading orders: reading an export, the answers about its layout, and storing what it changes."""
