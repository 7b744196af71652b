"""Problems that were written for another solver: VROOM's requests, and the data of OR-Tools' examples."""
