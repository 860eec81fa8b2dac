-- The records of each submission's present result. They are files, and `records_id` names the one that lists the rest.
-- `summary` is JSON, as in src/judge/result/summary.ts. A row whose `score` is not the submission's is out of date.
CREATE TABLE IF NOT EXISTS wq_records (
  submission_id bigint NOT NULL PRIMARY KEY,
  records_id char(32),
  is_reusable int NOT NULL,
  score int NOT NULL,
  verdict varchar(100) NOT NULL,
  summary longtext NOT NULL,
  recorded_at bigint NOT NULL,
  UNIQUE (recorded_at, submission_id)
) {{TABLE_OPTIONS}};

-- How far an item had got when it stepped aside. Until `due_at` it takes only a slot that nobody else wants.
CREATE TABLE IF NOT EXISTS wq_progress (
  item_id bigint NOT NULL PRIMARY KEY,
  submission_id bigint NOT NULL,
  records_id char(32),
  runs int NOT NULL,
  next_test int NOT NULL,
  test_count int NOT NULL,
  spent_ms bigint NOT NULL,
  due_at bigint NOT NULL
) {{TABLE_OPTIONS}};

-- Students who have had a turn and still have items waiting, in the order of their next turns.
-- A row names the student's next item, which goes after the first items up to `behind_id`. It counts while that item waits.
CREATE TABLE IF NOT EXISTS wq_turns (
  id {{AUTO_ID}},
  user_id bigint NOT NULL,
  type char(8) NOT NULL,
  item_id bigint NOT NULL,
  submission_id bigint NOT NULL,
  behind_id bigint NOT NULL,
  UNIQUE (user_id, type)
) {{TABLE_OPTIONS}};
