"""Looking after a building: status, notices, drills, updates and the office agent."""
