-- Site-wide switches of our own: 'paused', and after a takeover 'limit'.
CREATE TABLE IF NOT EXISTS wq_settings (
  name varchar(50) NOT NULL PRIMARY KEY,
  value text NOT NULL
) {{TABLE_OPTIONS}};

-- A token is good only while its row is here, which is how logging out ends it.
CREATE TABLE IF NOT EXISTS wq_sessions (
  id char(36) NOT NULL PRIMARY KEY,
  expires_at bigint NOT NULL
) {{TABLE_OPTIONS}};

-- Roles that a user has beside their Wecode role.
CREATE TABLE IF NOT EXISTS wq_user_roles (
  account_table varchar(64) NOT NULL,
  user_id varchar(64) NOT NULL,
  role varchar(50) NOT NULL,
  PRIMARY KEY (account_table, user_id, role)
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS wq_audit (
  id {{AUTO_ID}},
  actor varchar(200) NOT NULL,
  action varchar(255) NOT NULL,
  detail text NOT NULL,
  status int NOT NULL,
  outcome text NOT NULL,
  done_at bigint NOT NULL,
  UNIQUE (done_at, id)
) {{TABLE_OPTIONS}};

-- Faults and recoveries.
CREATE TABLE IF NOT EXISTS wq_events (
  id {{AUTO_ID}},
  kind varchar(30) NOT NULL,
  detail text NOT NULL,
  happened_at bigint NOT NULL,
  UNIQUE (happened_at, id)
) {{TABLE_OPTIONS}};

-- What each running daemon last said of itself, as JSON, so that any of them can show them all.
CREATE TABLE IF NOT EXISTS wq_daemons (
  id char(36) NOT NULL PRIMARY KEY,
  report longtext NOT NULL,
  seen_at bigint NOT NULL
) {{TABLE_OPTIONS}};
