"""Jobs and datasets, in SQLite or PostgreSQL.

datasets, jobs        the tables as one caller sees them
queue                 the jobs as the servers that run them see them
tables, rows          the schema, and what all tables share
database              connecting and migrating
deadlines, postgres   why no wait for the database lasts for ever
writing               why a full disk cannot wedge SQLite
faults                which errors are storage's fault, and what a caller is told of them
scratch               a folder for uploads while they are read
"""
