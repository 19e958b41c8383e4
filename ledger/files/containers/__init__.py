"""From bytes to tables: folders, archives, text, workbooks, JSON and XML."""
