"""A QSE's clients: whose each input is, what each would owe as a QSE of its own, and its statement."""
