"""What a move must cost: the least-fuel program and the floor that it gives."""
