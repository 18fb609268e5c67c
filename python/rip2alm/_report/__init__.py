"""What a solve tells a person: messages, the table of steps, and the plot."""
