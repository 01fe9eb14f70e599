"""From a user's file to an answer: what the `your_data` notebooks call."""
