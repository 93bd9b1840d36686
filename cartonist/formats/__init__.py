"""Users' tables and JSON: orders, products, cartons and rates come in, and plans go out."""
