-- The instructors' solutions. `source` is base64. It is kept here, since students can download from the data folder.
-- `result` is JSON, as in src/problems/solutions/judge-solution.ts, and `version` is the problem's that it was judged on.
-- `fault` says why the try at `tried_at` gave no result.
CREATE TABLE IF NOT EXISTS wq_solutions (
  id {{AUTO_ID}},
  problem_id bigint NOT NULL,
  name varchar(100) NOT NULL,
  extension varchar(20) NOT NULL,
  source longtext NOT NULL,
  version char(32),
  result longtext,
  fault text,
  tried_at bigint,
  UNIQUE (problem_id, name)
) {{TABLE_OPTIONS}};
