"""Design questions: solves, sweeps, sensitivities and confidence bounds."""
