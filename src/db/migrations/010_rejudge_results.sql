-- The two results of each entry of a rejudge, in columns, so that an apply or an undo copies them all in a few statements.
-- Release 0.2.0 packed them into the entry. `files` is the result page and the log, as in src/grades/stored-result.ts.
CREATE TABLE IF NOT EXISTS wq_rejudge_results (
  rejudge_id bigint NOT NULL,
  is_after int NOT NULL,
  submission_id bigint NOT NULL,
  status varchar(100) NOT NULL,
  score int NOT NULL,
  updated_time datetime,
  problem_id bigint,
  language_id bigint,
  version char(32),
  toolchain varchar(80),
  records_id char(32),
  verdict varchar(100),
  judgement longtext,
  summary longtext,
  files longtext NOT NULL,
  PRIMARY KEY (rejudge_id, is_after, submission_id)
) {{TABLE_OPTIONS}};

-- How a student's submissions to a problem stood before a rejudge, and after its latest result there. Both are JSON, as in
-- src/grades/finals.ts. There is a row only where the final was not the one that Wecode's rule gives.
CREATE TABLE IF NOT EXISTS wq_rejudge_finals (
  rejudge_id bigint NOT NULL,
  user_id bigint NOT NULL,
  assignment_id bigint NOT NULL,
  problem_id bigint NOT NULL,
  standing_before longtext NOT NULL,
  standing_after longtext NOT NULL,
  PRIMARY KEY (rejudge_id, user_id, assignment_id, problem_id)
) {{TABLE_OPTIONS}};
