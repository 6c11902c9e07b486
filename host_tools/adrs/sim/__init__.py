"""A building of real MicroPython processes, with simulated hardware and network services."""
