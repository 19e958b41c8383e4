"""Events in: staging, accepting, settling and saving them, and taking them back."""
