-- All of a problem that can affect a verdict. `manifest` is deflated JSON, as in src/problems/versions/version.ts.
-- The files' contents are in wq_versions/ in the data folder.
CREATE TABLE IF NOT EXISTS wq_manifests (
  version char(32) NOT NULL PRIMARY KEY,
  manifest longtext NOT NULL
) {{TABLE_OPTIONS}};

-- Each problem's history. Its newest row is today's version. `changes` is JSON: what differs from the row before.
-- A restore commits its row before it writes the files, and `writing_until` is its lease for that.
CREATE TABLE IF NOT EXISTS wq_versions (
  id {{AUTO_ID}},
  problem_id bigint NOT NULL,
  version char(32) NOT NULL,
  changes longtext NOT NULL,
  writing_until bigint,
  changed_at bigint NOT NULL,
  UNIQUE (problem_id, id)
) {{TABLE_OPTIONS}};

-- What each submission's present result was computed from. It outlasts the records.
-- A row whose `score` is not the submission's means nothing: a PHP worker has judged it since.
CREATE TABLE IF NOT EXISTS wq_bases (
  submission_id bigint NOT NULL PRIMARY KEY,
  problem_id bigint NOT NULL,
  language_id bigint NOT NULL,
  version char(32) NOT NULL,
  toolchain varchar(80) NOT NULL,
  score int NOT NULL,
  judged_at bigint NOT NULL,
  UNIQUE (problem_id, language_id, version, toolchain, submission_id)
) {{TABLE_OPTIONS}};

-- The same for the new results of staged rejudges, each combination once.
CREATE TABLE IF NOT EXISTS wq_staged_bases (
  rejudge_id bigint NOT NULL,
  problem_id bigint NOT NULL,
  language_id bigint NOT NULL,
  version char(32) NOT NULL,
  toolchain varchar(80) NOT NULL,
  PRIMARY KEY (rejudge_id, problem_id, language_id, version, toolchain)
) {{TABLE_OPTIONS}};
