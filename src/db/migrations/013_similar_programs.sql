-- An assignment has one comparison for each set of assignments that was added to it. `added` has their ids, like `2,3`.
-- `job_id` is the built-in job of the latest request. `problems` is JSON, as in src/similarity/store.ts.
CREATE TABLE IF NOT EXISTS wq_comparisons (
  id {{AUTO_ID}},
  assignment_id bigint NOT NULL,
  added varchar(400) NOT NULL,
  job_id varchar(40),
  requested_at bigint NOT NULL DEFAULT 0,
  made_at bigint,
  last_submission_id bigint NOT NULL DEFAULT 0,
  problems longtext,
  UNIQUE (assignment_id, added)
) {{TABLE_OPTIONS}};

-- Two submissions. `parts` is JSON: the lines that they share.
CREATE TABLE IF NOT EXISTS wq_similar_pairs (
  comparison_id bigint NOT NULL,
  lower_id bigint NOT NULL,
  higher_id bigint NOT NULL,
  problem_id bigint NOT NULL,
  similarity double NOT NULL,
  parts mediumtext NOT NULL,
  PRIMARY KEY (comparison_id, lower_id, higher_id)
) {{TABLE_OPTIONS}};

-- The pairs that somebody has looked at. They belong to no comparison, so that they outlast each.
CREATE TABLE IF NOT EXISTS wq_pair_marks (
  assignment_id bigint NOT NULL,
  lower_id bigint NOT NULL,
  higher_id bigint NOT NULL,
  marked_by varchar(150) NOT NULL,
  marked_at bigint NOT NULL,
  PRIMARY KEY (assignment_id, lower_id, higher_id)
) {{TABLE_OPTIONS}};
