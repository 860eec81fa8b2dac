-- One row: the mark that the site's data folder holds, and where the daemon that renews it sees that folder.
-- See src/grades/one-folder/proof.ts.
CREATE TABLE IF NOT EXISTS wq_folder (
  id int NOT NULL PRIMARY KEY,
  series char(36) NOT NULL,
  serial bigint NOT NULL,
  hostname varchar(255) NOT NULL,
  path text NOT NULL,
  boot_id char(36) NOT NULL,
  inode varchar(50) NOT NULL
) {{TABLE_OPTIONS}};

-- Folders that were found to be others than the site's. `place` is a digest of the host's name, the path and the inode.
CREATE TABLE IF NOT EXISTS wq_refused_folders (
  place char(32) NOT NULL PRIMARY KEY
) {{TABLE_OPTIONS}};

-- A checksum of the rows that each stored scoreboard was made from, and when it was stored, as Wecode writes times.
CREATE TABLE IF NOT EXISTS wq_scoreboard_sums (
  assignment_id bigint NOT NULL PRIMARY KEY,
  checksum varchar(40) NOT NULL,
  stored_time datetime,
  stored_bytes bigint
) {{TABLE_OPTIONS}};
