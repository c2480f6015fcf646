"""Files with a row for each life: their columns, numbers and dates."""
