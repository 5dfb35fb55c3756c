"""The command line and what it runs: settings, tasks, the output folder and signals. Private."""
