"""Alembic's migrations. Each names tables and fields as they were in its day, and imports nothing of the station."""
