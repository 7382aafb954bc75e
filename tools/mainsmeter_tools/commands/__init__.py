"""What each command does. None imports another: what two of them need lies further down."""
