"""The format of fit.json: writing it, checking its fields, and migrating old versions."""
