"""What a user asks for: solve, certify, compare and check."""
