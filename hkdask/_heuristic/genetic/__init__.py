"""A genetic algorithm with Nagata and Kobayashi's edge assembly crossover, for hard and large problems.

Two parents' edges, taken in turn, form **AB-cycles**. A child is the first parent with the edges of one such
cycle exchanged. That may break it into subtours, which are then joined again as cheaply as can be. So each
child is a move of any depth, and other good tours say which moves are worth trying.
"""
