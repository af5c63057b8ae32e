"""What builds the book, as opposed to what its chapters import."""
