"""Answers of `tailtree.analyse` on untidy data, against known truth."""
