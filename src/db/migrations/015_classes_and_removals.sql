-- These tables are for a site without the web app.

-- A class's own deadline for an assignment. src/db/deadlines.ts says how it combines with the others.
CREATE TABLE IF NOT EXISTS wq_class_deadlines (
  assignment_id bigint NOT NULL,
  lop_id bigint NOT NULL,
  ends_at bigint NOT NULL,
  PRIMARY KEY (assignment_id, lop_id)
) {{TABLE_OPTIONS}};

-- The import that last named each class. Classes with the same `roster` came from one file.
CREATE TABLE IF NOT EXISTS wq_class_rosters (
  lop_id bigint NOT NULL PRIMARY KEY,
  roster char(36) NOT NULL
) {{TABLE_OPTIONS}};

-- Files and folders whose rows are gone, and that are still to be moved to `kept_in`, or with none deleted.
-- Both are paths below the data folder.
CREATE TABLE IF NOT EXISTS wq_leftover_files (
  id {{AUTO_ID}},
  path text NOT NULL,
  kept_in text
) {{TABLE_OPTIONS}};
