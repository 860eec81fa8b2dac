CREATE TABLE IF NOT EXISTS wq_reports (
  id {{AUTO_ID}},
  from_at bigint NOT NULL,
  to_at bigint NOT NULL,
  title varchar(255) NOT NULL,
  html longtext NOT NULL,
  text longtext NOT NULL,
  mailed_at bigint,
  UNIQUE (from_at, to_at)
) {{TABLE_OPTIONS}};
