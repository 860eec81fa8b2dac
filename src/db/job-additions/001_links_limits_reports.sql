-- Additions to the tables of job-migrations/. They are recorded apart, because release 0.1.0 refuses a store with a
-- migration that it does not know, and programs that have that release must still be able to dispatch.
-- `state` may now also be 'parked' or 'blocked' (behind a chain or a batch). Both are shown as delayed.

-- A digest of the key that a class's limits go by, or empty.
ALTER TABLE {{JOBS}} ADD COLUMN limit_key char(32) NOT NULL DEFAULT '';
-- The class's name while the job is parked. Running a job leaves the index on it alone.
ALTER TABLE {{JOBS}} ADD COLUMN parked_name varchar(100);
CREATE INDEX {{PARKED_INDEX}} ON {{JOBS}} (parked_name, limit_key, place, id);

-- The job that waits for this one, until this one has been counted there.
ALTER TABLE {{JOBS}} ADD COLUMN next_id bigint;
-- For a job that waits for others: JSON with `kind`, `total`, `left` and `failed`.
ALTER TABLE {{JOBS}} ADD COLUMN link text;

-- JSON with its progress, log, result and the error of each try.
ALTER TABLE {{JOBS}} ADD COLUMN report mediumtext;

-- Small values that all daemons share: the paused classes, and the state of each limit.
CREATE TABLE IF NOT EXISTS wq_job_notes (
  queue varchar(64) NOT NULL,
  name varchar(150) NOT NULL,
  value mediumtext NOT NULL,
  expires_at bigint NOT NULL,
  PRIMARY KEY (queue, name)
) {{TABLE_OPTIONS}};
