"""What outlasts a day, and how it reaches each day."""
