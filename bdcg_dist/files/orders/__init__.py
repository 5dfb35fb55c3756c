"""Order books as order systems export them: their headers, layouts, statuses, units and dates."""
