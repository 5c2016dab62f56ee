"""Problems as users pose them: f and a domain, with no step, and a budget for the cost."""
