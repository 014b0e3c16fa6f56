"""From netlists as engineers' tools write them to plain cards that ngspice reads as they were meant."""
