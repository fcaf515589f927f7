"""What the analyses return, how it is shown, and how it is stored."""
