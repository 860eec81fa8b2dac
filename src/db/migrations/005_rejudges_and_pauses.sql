{{INSERT_IF_NEW}} INTO wq_locks (name) VALUES ('rejudges'), ('answers');

-- `kind` is 'staged', 'plain' or 'web'. `state` is 'staged', 'applied', 'undone' or 'cancelled'.
-- A plain or web rejudge owns the rejudge items that were queued between `queued_from` and `queued_until`.
-- `versions` is JSON: for a staged rejudge, a digest of each problem as it was at the start.
CREATE TABLE IF NOT EXISTS wq_rejudges (
  id {{AUTO_ID}},
  kind varchar(10) NOT NULL,
  state varchar(10) NOT NULL,
  subject varchar(255) NOT NULL,
  actor varchar(200) NOT NULL,
  versions longtext,
  queued_from bigint NOT NULL,
  queued_until bigint NOT NULL
) {{TABLE_OPTIONS}};

-- One submission of a rejudge, with its whole result before and after. src/submissions/rejudges/entries.ts has the states.
CREATE TABLE IF NOT EXISTS wq_rejudge_entries (
  id {{AUTO_ID}},
  rejudge_id bigint NOT NULL,
  submission_id bigint NOT NULL,
  state varchar(12) NOT NULL,
  before_status varchar(100),
  before_score int,
  after_status varchar(100),
  after_score int,
  is_changed int NOT NULL DEFAULT 0,
  changed_tests longtext,
  reason text,
  before_result longtext,
  after_result longtext,
  finals longtext,
  stored_at bigint,
  UNIQUE (submission_id, rejudge_id),
  UNIQUE (rejudge_id, state, is_changed, id)
) {{TABLE_OPTIONS}};

-- The queue of staged rejudges. A row in queue_items would stop its student from submitting, and PHP's workers would take it.
-- It has the columns of queue_items. `id` is minus the entry's, so that leases, holds and progress serve both tables.
CREATE TABLE IF NOT EXISTS wq_staged_items (
  id bigint NOT NULL PRIMARY KEY,
  submission_id bigint NOT NULL,
  type char(8) NOT NULL,
  processid bigint,
  created_at datetime,
  updated_at datetime,
  UNIQUE (processid, id)
) {{TABLE_OPTIONS}};

-- Results that an apply or an undo has stored, and whose files are still to be written.
CREATE TABLE IF NOT EXISTS wq_files_due (
  submission_id bigint NOT NULL PRIMARY KEY,
  result longtext NOT NULL
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS wq_paused_problems (
  problem_id bigint NOT NULL PRIMARY KEY
) {{TABLE_OPTIONS}};

-- `seen_at` is when the alert was last seen to hold. Once it has ended, its dismissal is forgotten.
CREATE TABLE IF NOT EXISTS wq_dismissed_alerts (
  digest char(32) NOT NULL PRIMARY KEY,
  seen_at bigint NOT NULL
) {{TABLE_OPTIONS}};
