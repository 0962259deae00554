"""The oclcomb command. Each module adds its subcommands in `register`."""
