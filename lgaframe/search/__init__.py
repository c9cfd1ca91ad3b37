"""The broad search: the Body, Leg, Flyby and Combo modules, and clusters."""
