-- The two tables of one job connection. Times are milliseconds since 1970 by the database's clock.

CREATE TABLE IF NOT EXISTS {{JOBS}} (
  id {{AUTO_ID}},
  name varchar(100) NOT NULL,
  args mediumtext NOT NULL,
  -- delayed, waiting, running, done, failed or expired
  state varchar(10) NOT NULL,
  -- Lower goes first: the priority, negated, so that one ascending index gives the order.
  place int NOT NULL,
  -- Set until the job has ended.
  unique_key char(64) UNIQUE,
  attempts int NOT NULL DEFAULT 0,
  losses int NOT NULL DEFAULT 0,
  token char(36),
  holder varchar(255),
  error text,
  stack text,
  created_at bigint NOT NULL,
  due_at bigint NOT NULL,
  -- The end of a delay, or of a lease.
  wake_at bigint,
  finished_at bigint,
  UNIQUE (state, place, id)
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS {{SCHEDULES}} (
  name varchar(100) NOT NULL PRIMARY KEY,
  timing varchar(255) NOT NULL,
  -- Every occurrence up to this time has been dealt with.
  done_until bigint NOT NULL,
  last_run_at bigint,
  paused int NOT NULL DEFAULT 0
) {{TABLE_OPTIONS}};
