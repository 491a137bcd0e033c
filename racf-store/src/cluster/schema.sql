-- Histories, stamps and nodes are random 64-bit numbers. Chunks hold changes in MessagePack.

-- Version 2 has the tables of version 1, and allows deltas in safd_log.
CREATE TABLE safd_schema (version bigint NOT NULL);
INSERT INTO safd_schema VALUES (2);

-- The newest revision. Every commit updates this one row, which puts commits in order.
CREATE TABLE safd_head (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    history bigint NOT NULL,
    revision bigint NOT NULL,
    stamp bigint NOT NULL,
    records bigint NOT NULL,
    first_stamp bigint NOT NULL,
    snapshot_revision bigint NOT NULL,
    snapshot_stamp bigint NOT NULL,
    snapshot_bytes bigint NOT NULL DEFAULT 0,
    bytes_since_snapshot bigint NOT NULL DEFAULT 0
);

-- Every record as of snapshot_revision.
CREATE TABLE safd_snapshot (
    part bigint PRIMARY KEY,
    chunk bytea NOT NULL
);

-- The changes of each revision since the snapshot before that one.
CREATE TABLE safd_log (
    revision bigint,
    part bigint,
    parent_stamp bigint NOT NULL,
    stamp bigint NOT NULL,
    chunk bytea NOT NULL,
    PRIMARY KEY (revision, part)
);

-- The audit events of each server's last commit, in case it fails before its own disk has them.
CREATE TABLE safd_outbox (
    node bigint PRIMARY KEY,
    revision bigint NOT NULL,
    events bytea NOT NULL
);
