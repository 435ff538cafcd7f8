"""The exception register: each exception, with the bank's explanation and the supervisor's ruling."""
