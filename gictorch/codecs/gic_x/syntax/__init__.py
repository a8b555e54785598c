"""What a gic_x file means: its symbols, and the integer arithmetic that turns them to pixels."""
