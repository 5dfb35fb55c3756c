"""Private: console progress, MLflow records, figures and the HTML page."""
