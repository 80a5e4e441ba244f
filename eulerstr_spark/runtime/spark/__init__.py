"""Starting Spark, checking the cluster, and the few calls that need its JVM."""
