"""Periods as users label them: numbers, dates, ISO weeks or named weeks."""
