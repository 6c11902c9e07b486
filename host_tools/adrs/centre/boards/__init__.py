"""The centre's side of the boards' MQTT: their logs, their health, and notes for them."""
