"""What the user states, validated: flaws, loads, settings and the job file."""
