"""The StrSort model, "sort, then stream", behind one interface: on Spark and in-process."""
