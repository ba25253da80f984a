"""A study is models × estimators × measures. Ours and a user's are registered alike."""
