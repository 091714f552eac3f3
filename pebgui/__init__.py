"""Control-room program for an electric-bus charging depot with battery storage."""
