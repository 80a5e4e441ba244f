"""The public functions that run the job: on files, on DataFrames and on tables in memory."""
