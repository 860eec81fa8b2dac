-- An account's salt is part of the stamp in its tokens, so a new salt ends all of them. Most accounts have none.
CREATE TABLE IF NOT EXISTS wq_token_salts (
  account_table varchar(64) NOT NULL,
  user_id varchar(64) NOT NULL,
  salt char(36) NOT NULL,
  PRIMARY KEY (account_table, user_id)
) {{TABLE_OPTIONS}};
