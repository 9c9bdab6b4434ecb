"""What regions share with one another, and how far a target trusts it."""
