"""What a solve tells a person: messages, and the table of steps."""
