"""The journal in a NATS JetStream stream."""
