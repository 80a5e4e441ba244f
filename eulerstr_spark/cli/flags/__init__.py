"""The flags that several subcommands share, a module for each group of options."""
