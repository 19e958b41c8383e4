"""From a file's values to drafts of events: the shape of a format, and what all formats share."""
