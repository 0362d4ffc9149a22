"""The kinds of response. Each is one class, and other layers ask it rather than test its name."""
