"""What the calls share. These modules import nothing numeric until a worker has started."""
