"""Where the job runs: a Spark session, storage, and the work that needs both."""
