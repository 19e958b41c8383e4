"""What runs the rules: exact series, facts in force, the dependency graph, and explanations."""
