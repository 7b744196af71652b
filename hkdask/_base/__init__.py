"""What every part may use: errors, text for people, memory, the compiler and the GPUs. It knows no tour."""
