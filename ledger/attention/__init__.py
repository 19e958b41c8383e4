"""The morning's list: all that needs the user, from the days, the bills, the inbox and the months."""
