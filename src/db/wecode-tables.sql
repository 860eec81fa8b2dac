-- Wecode's tables, for a site that runs without the web app. Never run on a database that already has them.

CREATE TABLE IF NOT EXISTS roles (id {{AUTO_ID}}, name char(50) NOT NULL) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS users (
  id {{AUTO_ID}},
  username char(150) {{ANY_CASE}} NOT NULL UNIQUE,
  password char(255) NOT NULL,
  display_name char(240),
  email char(240) {{ANY_CASE}} NOT NULL UNIQUE,
  role_id int unsigned NOT NULL,
  selected_assignment_id int unsigned,
  remember_token varchar(100),
  first_login_time datetime,
  last_login_time datetime,
  elo int,
  trial_time int unsigned,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS lops (
  id {{AUTO_ID}},
  name text NOT NULL,
  open tinyint NOT NULL,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS lop_user (
  id {{AUTO_ID}},
  lop_id bigint NOT NULL,
  user_id bigint NOT NULL,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS languages (
  id {{AUTO_ID}},
  name char(45) NOT NULL,
  extension char(8) NOT NULL,
  default_time_limit int unsigned NOT NULL,
  default_memory_limit int unsigned NOT NULL,
  sorting int unsigned NOT NULL,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS problems (
  id {{AUTO_ID}},
  name char(150) NOT NULL,
  allow_practice tinyint NOT NULL,
  diff_cmd char(20) NOT NULL,
  diff_arg char(20) NOT NULL,
  admin_note text,
  difficult tinyint,
  elo bigint,
  user_id bigint,
  sharable tinyint DEFAULT 1,
  author varchar(255),
  editorial varchar(255),
  allow_input_download tinyint DEFAULT 0,
  allow_output_download tinyint DEFAULT 0,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS language_problem (
  id {{AUTO_ID}},
  language_id bigint NOT NULL,
  problem_id bigint NOT NULL,
  time_limit int unsigned NOT NULL,
  memory_limit int unsigned NOT NULL,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS assignments (
  id {{AUTO_ID}},
  name char(150) NOT NULL,
  total_submits int unsigned NOT NULL DEFAULT 0,
  open tinyint NOT NULL,
  score_board tinyint NOT NULL,
  start_time datetime NOT NULL,
  finish_time datetime NOT NULL,
  extra_time int NOT NULL,
  late_rule text,
  description text,
  moss_update char(30),
  user_id bigint,
  language_ids varchar(255),
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS assignment_problem (
  id {{AUTO_ID}},
  assignment_id bigint NOT NULL,
  problem_id bigint NOT NULL,
  score int NOT NULL,
  ordering int NOT NULL,
  problem_name char(150) NOT NULL,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};
CREATE INDEX assignment_problem_assignment_id_index ON assignment_problem (assignment_id);

CREATE TABLE IF NOT EXISTS assignment_lop (
  id {{AUTO_ID}},
  assignment_id bigint NOT NULL,
  lop_id bigint NOT NULL,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS submissions (
  id {{AUTO_ID}},
  assignment_id bigint NOT NULL,
  problem_id bigint NOT NULL,
  user_id bigint NOT NULL,
  language_id bigint NOT NULL,
  is_final tinyint NOT NULL,
  status char(100) NOT NULL,
  pre_score int NOT NULL,
  coefficient varchar(255) NOT NULL,
  file_name char(30) NOT NULL,
  judgement longtext NOT NULL,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};
CREATE INDEX submissions_assignment_id_index ON submissions (assignment_id);
CREATE INDEX submissions_problem_id_index ON submissions (problem_id);
CREATE INDEX submissions_user_id_index ON submissions (user_id);

CREATE TABLE IF NOT EXISTS scoreboards (
  id {{AUTO_ID}},
  assignment_id smallint unsigned NOT NULL UNIQUE,
  scoreboard longtext NOT NULL,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};

CREATE TABLE IF NOT EXISTS settings (
  id {{AUTO_ID}},
  `key` char(50) NOT NULL UNIQUE,
  value text NOT NULL,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};

{{INSERT_IF_NEW}} INTO roles (id, name) VALUES (1, 'admin'), (2, 'head_instructor'), (3, 'instructor'), (4, 'student');

{{INSERT_IF_NEW}} INTO languages (id, name, extension, default_time_limit, default_memory_limit, sorting) VALUES
  (1, 'C', 'c', 500, 50000, 20),
  (2, 'C++', 'cpp', 500, 50000, 10),
  (3, 'Java', 'java', 500, 50000, 30),
  (4, 'Python 3', 'py3', 500, 50000, 40),
  (5, 'Python 2', 'py2', 500, 50000, 50),
  (6, 'Free Pascal', 'pas', 500, 50000, 60),
  (7, 'numpy-mp', 'numpy', 500, 50000, 70),
  (8, 'JavaScript', 'js', 500, 100000, 80);

-- Last, since this table is how we tell that all the others exist.
CREATE TABLE IF NOT EXISTS queue_items (
  id {{AUTO_ID}},
  submission_id int unsigned NOT NULL,
  type char(8) NOT NULL,
  processid int unsigned,
  created_at timestamp NULL, updated_at timestamp NULL
) {{TABLE_OPTIONS}};
