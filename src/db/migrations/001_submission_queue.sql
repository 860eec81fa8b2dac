-- Every *_at column here is milliseconds since 1970 by the database's clock.
-- Wecode's Empty reuses item ids, so a row that names an item names its submission too.
-- UNIQUE (…, id) is a plain index, in the one spelling that both databases take and that needs no INDEX privilege.

-- Rows that exist to be locked. `counter` is state that only the holder of the lock may change.
CREATE TABLE IF NOT EXISTS wq_locks (
  name varchar(40) NOT NULL PRIMARY KEY,
  counter int NOT NULL DEFAULT 0
) {{TABLE_OPTIONS}};
{{INSERT_IF_NEW}} INTO wq_locks (name) VALUES ('claim'), ('scoreboard'), ('enqueue');

-- Who is judging an item. A locked item with no lease here is a PHP worker's.
CREATE TABLE IF NOT EXISTS wq_leases (
  item_id bigint NOT NULL PRIMARY KEY,
  submission_id bigint NOT NULL,
  token char(36) NOT NULL,
  worker_pid bigint NOT NULL,
  daemon_pid bigint NOT NULL,
  host_id varchar(100) NOT NULL,
  hostname varchar(255) NOT NULL,
  claimed_at bigint NOT NULL,
  expires_at bigint NOT NULL
) {{TABLE_OPTIONS}};

-- Items that met a fault of ours and wait to be tried again.
CREATE TABLE IF NOT EXISTS wq_holds (
  item_id bigint NOT NULL PRIMARY KEY,
  submission_id bigint NOT NULL,
  reason text NOT NULL,
  workers_lost int NOT NULL,
  held_at bigint,
  retry_at bigint NOT NULL
) {{TABLE_OPTIONS}};

-- Items that left the queue unjudged: 'set-aside' after lasting faults, 'emptied' by an operator.
CREATE TABLE IF NOT EXISTS wq_shelved_items (
  id {{AUTO_ID}},
  shelf varchar(20) NOT NULL,
  batch char(36) NOT NULL,
  item_id bigint NOT NULL,
  submission_id bigint NOT NULL,
  type char(8) NOT NULL,
  queued_time datetime,
  reason text NOT NULL,
  shelved_at bigint NOT NULL,
  UNIQUE (shelf, id),
  UNIQUE (submission_id, id)
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS wq_history (
  id {{AUTO_ID}},
  item_id bigint NOT NULL,
  submission_id bigint NOT NULL,
  type char(8) NOT NULL,
  user_id bigint,
  assignment_id bigint,
  problem_id bigint,
  language_id bigint,
  outcome varchar(20) NOT NULL,
  status varchar(100),
  score int,
  verdict varchar(100),
  reason text,
  wait_ms bigint NOT NULL,
  compile_ms int,
  run_ms int,
  hostname varchar(255) NOT NULL,
  worker_pid bigint NOT NULL,
  finished_at bigint NOT NULL,
  UNIQUE (finished_at, id),
  UNIQUE (submission_id, id)
) {{TABLE_OPTIONS}};

-- One row for each result that its assignment's stored scoreboard does not show yet.
CREATE TABLE IF NOT EXISTS wq_scoreboards_due (
  id {{AUTO_ID}},
  assignment_id bigint NOT NULL
) {{TABLE_OPTIONS}};
