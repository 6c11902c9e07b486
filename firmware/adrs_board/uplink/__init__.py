"""The way to the broker, and the network services that it needs."""
