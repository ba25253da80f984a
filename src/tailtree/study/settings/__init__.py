"""From a config to typed settings, and what the workflow plans and records from them."""
