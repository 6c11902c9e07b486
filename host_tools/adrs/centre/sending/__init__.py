"""What leaves the centre, through a durable outbox."""
