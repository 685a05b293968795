"""The built-in detectors, each in a module or a package of its own. docs/detectors describes them."""
