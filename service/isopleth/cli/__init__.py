"""The command line: parse, call, present. Heavy modules are imported inside the commands that need them."""
