"""Work that answers a question about the network or the methods, and publishes nothing."""
