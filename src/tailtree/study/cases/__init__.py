"""Case studies, and the data sets that come with tailtree."""
