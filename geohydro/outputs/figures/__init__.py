"""Drawing with matplotlib: map.png, and what each result's `plot` shows."""
