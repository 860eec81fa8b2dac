{{INSERT_IF_NEW}} INTO wq_locks (name) VALUES ('course');

-- One student's own deadline for an assignment, on a site without the web app.
CREATE TABLE IF NOT EXISTS wq_extensions (
  assignment_id bigint NOT NULL,
  user_id bigint NOT NULL,
  ends_at bigint NOT NULL,
  PRIMARY KEY (assignment_id, user_id)
) {{TABLE_OPTIONS}};
