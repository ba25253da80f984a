"""Cells as dates, whole or spread over several columns."""
