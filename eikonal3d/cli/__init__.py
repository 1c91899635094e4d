"""The command line. Each module without a leading underscore is the command of that name."""
