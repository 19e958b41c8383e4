"""The sheets of what outlasts a day, in which each row is one standing event."""
