"""The recurrence, stage by stage: layers, sweeps, their tasks and their checkpoints. Any bound will do."""
