-- See "Events" in docs/architecture.md. All these tables are empty while no job listens.

{{INSERT_IF_NEW}} INTO wq_locks (name) VALUES ('history'), ('grades');

-- The job classes that have `listensTo`. A daemon holds a lease on a row while it dispatches that job's events.
CREATE TABLE IF NOT EXISTS wq_listeners (
  id {{AUTO_ID}},
  job varchar(100) NOT NULL,
  -- With a space between two.
  events varchar(200) NOT NULL,
  lease char(36),
  lease_ends_at bigint NOT NULL DEFAULT 0,
  -- For how long daemons have run, though none with the job's code.
  missing_minutes int NOT NULL DEFAULT 0,
  counted_at bigint NOT NULL DEFAULT 0
) {{TABLE_OPTIONS}};

-- An event for one listener, until its job is stored.
CREATE TABLE IF NOT EXISTS wq_outbox (
  id {{AUTO_ID}},
  listener_id bigint NOT NULL,
  assignment_id bigint NOT NULL,
  problem_id bigint NOT NULL,
  username varchar(150) NOT NULL,
  -- Only for `submission.judged`.
  submission_id bigint,
  -- What the job's `unique` or `limitKey` threw for it.
  error text,
  retry_at bigint NOT NULL DEFAULT 0,
  UNIQUE (listener_id, id)
) {{TABLE_OPTIONS}};

-- Assignments whose points may differ from those announced. A row that names a user and a problem demands an event.
CREATE TABLE IF NOT EXISTS wq_grades_due (
  id {{AUTO_ID}},
  assignment_id bigint NOT NULL,
  user_id bigint,
  problem_id bigint
) {{TABLE_OPTIONS}};

-- Each student's points as of the latest event: a JSON object, by problem id.
CREATE TABLE IF NOT EXISTS wq_announced_grades (
  assignment_id bigint NOT NULL,
  user_id bigint NOT NULL,
  username varchar(150) NOT NULL,
  points mediumtext NOT NULL,
  PRIMARY KEY (assignment_id, user_id)
) {{TABLE_OPTIONS}};

-- A digest of the rows that those points were read from. Until an assignment that is older than the first listener has
-- been read, it has `heard_from` instead: the moment before which its points are no news.
CREATE TABLE IF NOT EXISTS wq_announced_sums (
  assignment_id bigint NOT NULL PRIMARY KEY,
  digest char(64),
  heard_from bigint
) {{TABLE_OPTIONS}};
