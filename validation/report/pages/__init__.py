"""What each kind of report says, and in what order: the conclusion first, and the long tables last."""
