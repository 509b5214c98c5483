"""From loads and materials to the history that the engine follows."""
