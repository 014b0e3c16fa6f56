"""The fold of strength with stress, and what rests on it."""
