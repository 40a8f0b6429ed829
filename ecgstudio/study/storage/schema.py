"""The tables of a study, and the steps that bring an older study up to date."""

import sqlite3
from collections.abc import Callable

APPLICATION_ID = 0x45434753  # "ECGS"
FORMAT_VERSION = 2


# Format 1 tells the kinds of edit apart only by their words.
_EDIT_KINDS_BY_ACTION = {
    "Approved *": "approval",
    "Withdrew approval *": "withdrawal",
    "Flagged the record": "set aside",
    "Rejected the record": "set aside",
    "No longer *": "restoration",
}


_NEW_IN_FORMAT_2 = (
    "ALTER TABLE edits ADD COLUMN kind TEXT NOT NULL DEFAULT 'correction'",
    # Counts the changes to a record's marks, so that what is derived from them can tell its age.
    "ALTER TABLE records ADD COLUMN revision INTEGER NOT NULL DEFAULT 0",
    # In samples, for a detected block. They tell where a long recording may have a pause.
    "ALTER TABLE blocks ADD COLUMN first_beat INTEGER",
    "ALTER TABLE blocks ADD COLUMN last_beat INTEGER",
    "ALTER TABLE blocks ADD COLUMN longest_rr INTEGER",
    """CREATE TABLE tags (
        record_id INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
        tag TEXT NOT NULL,
        is_imported INTEGER NOT NULL,
        PRIMARY KEY (record_id, tag)
    )""",
    """CREATE TABLE timed_labels (
        record_id INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
        kind TEXT NOT NULL,                     -- beat or rhythm
        sample INTEGER NOT NULL,
        text TEXT NOT NULL,
        PRIMARY KEY (record_id, kind, sample)
    ) WITHOUT ROWID""",
    # A cache for the record list.
    """CREATE TABLE figures (
        record_id INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
        layer_id INTEGER NOT NULL,              -- 0: as shown to a reader who has not begun it
        revision INTEGER NOT NULL,
        protocol TEXT NOT NULL,
        hr_bpm REAL,
        pr_ms REAL,
        qrs_ms REAL,
        qtc_ms REAL,
        atrial_activity TEXT,
        profile BLOB NOT NULL,
        PRIMARY KEY (record_id, layer_id)
    ) WITHOUT ROWID""",
    "CREATE TABLE model_changes (changed_at TEXT NOT NULL, key TEXT NOT NULL)",
)


def _from_format_1(connection: sqlite3.Connection) -> None:
    for statement in _NEW_IN_FORMAT_2:
        connection.execute(statement)
    # Format 1 does not say when a model came into use, which is mostly when it was trained.
    connection.execute(
        "INSERT INTO model_changes SELECT added_at, id FROM models"
        " WHERE version_id IS NOT NULL AND NOT is_candidate"
    )
    for pattern, kind in _EDIT_KINDS_BY_ACTION.items():
        connection.execute("UPDATE edits SET kind = ? WHERE action GLOB ?", [kind, pattern])
    # Blocks now keep their findings. Detections stay on show until they are redone.
    connection.execute("UPDATE blocks SET model_id = '' WHERE model_id IS NOT NULL")
    connection.execute("UPDATE records SET analysed_by = NULL")


# MIGRATIONS[n] turns format n into n + 1. It runs in a transaction, after a backup.
MIGRATIONS: dict[int, Callable[[sqlite3.Connection], None]] = {1: _from_format_1}

_FORMAT_1 = """
CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);

CREATE TABLE records (
    id INTEGER PRIMARY KEY AUTOINCREMENT,       -- never reused, since windows remember it
    name TEXT NOT NULL UNIQUE,
    fingerprint TEXT NOT NULL,
    fs_hz REAL NOT NULL,
    n_samples INTEGER NOT NULL,
    stored_samples INTEGER NOT NULL DEFAULT 0,  -- less than n_samples while an import runs
    leads TEXT NOT NULL,                        -- JSON
    warnings TEXT NOT NULL,                     -- JSON
    subject TEXT NOT NULL DEFAULT '',
    part TEXT,                                  -- train, validation or test, once assigned
    analysed_by TEXT,                           -- the model that has been over every block
    doubt REAL,
    UNIQUE (fingerprint, fs_hz, n_samples, leads),
    CHECK (part IN ('train', 'validation', 'test'))
);
CREATE INDEX records_by_subject ON records (subject);

CREATE TABLE chunks (
    record_id INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
    number INTEGER NOT NULL,
    samples BLOB NOT NULL,
    PRIMARY KEY (record_id, number)
);

-- One set of marks on a record: the detection, a reader's, the adjudicated, or an imported one.
CREATE TABLE layers (
    id INTEGER PRIMARY KEY,
    record_id INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
    role TEXT NOT NULL,
    name TEXT NOT NULL,
    kinds TEXT NOT NULL DEFAULT 'P QRS T',
    status TEXT NOT NULL DEFAULT 'new',
    note TEXT NOT NULL DEFAULT '',
    vouched_samples INTEGER NOT NULL DEFAULT 0, -- approved by the reader, or covered by the file
    changed_at TEXT NOT NULL DEFAULT '',
    UNIQUE (record_id, role, name),
    -- Opening a study verifies these, so that damaged words are found at once.
    CHECK (role IN ('machine', 'reader', 'adjudicated', 'reference', 'device')),
    CHECK (kinds IN ('', 'P', 'QRS', 'T', 'P QRS', 'P T', 'QRS T', 'P QRS T')),
    CHECK (status IN ('new', 'in progress', 'approved', 'flagged', 'rejected'))
);
CREATE INDEX layers_by_reader ON layers (role, name, status);

CREATE TABLE blocks (
    layer_id INTEGER NOT NULL REFERENCES layers ON DELETE CASCADE,
    number INTEGER NOT NULL,
    model_id TEXT,
    doubt REAL,
    hr_bpm REAL,
    uncertain_waves INTEGER,
    vouched_samples INTEGER NOT NULL,
    sheet BLOB NOT NULL,
    PRIMARY KEY (layer_id, number)
);
CREATE INDEX block_summaries
    ON blocks (layer_id, number, model_id, doubt, hr_bpm, uncertain_waves, vouched_samples);

CREATE TABLE edits (
    id INTEGER PRIMARY KEY,
    uid TEXT NOT NULL,                          -- the same in every copy of the study
    layer_id INTEGER NOT NULL REFERENCES layers ON DELETE CASCADE,
    reader TEXT NOT NULL,
    made_at TEXT NOT NULL,
    action TEXT NOT NULL,
    speed_mm_s REAL,
    gain_mm_mv REAL,
    state TEXT NOT NULL,                        -- done, undone, or dropped when redo is past
    state_changed_at TEXT NOT NULL,
    status_before TEXT NOT NULL,
    status_after TEXT NOT NULL,
    selection_before TEXT NOT NULL,             -- JSON
    selection_after TEXT NOT NULL               -- JSON
);
CREATE INDEX edits_by_layer ON edits (layer_id, state);

CREATE TABLE edit_blocks (
    edit_id INTEGER NOT NULL REFERENCES edits ON DELETE CASCADE,
    number INTEGER NOT NULL,
    before BLOB,                                -- NULL: the reader had not touched the block
    after BLOB,
    PRIMARY KEY (edit_id, number)
);

CREATE TABLE training_sets (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    tags TEXT NOT NULL DEFAULT '[]'             -- JSON
);
INSERT INTO training_sets (id, name) VALUES (1, 'All approved');

CREATE TABLE set_members (
    set_id INTEGER NOT NULL REFERENCES training_sets ON DELETE CASCADE,
    record_id INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
    spans TEXT NOT NULL,                        -- JSON
    PRIMARY KEY (set_id, record_id)
);

CREATE TABLE set_versions (
    id INTEGER PRIMARY KEY,
    set_id INTEGER NOT NULL REFERENCES training_sets,
    number INTEGER NOT NULL,
    fingerprint TEXT NOT NULL,
    frozen_at TEXT NOT NULL,
    UNIQUE (set_id, number)
);

-- Versions share the labels that did not change between them.
CREATE TABLE frozen_labels (digest TEXT PRIMARY KEY, kinds TEXT NOT NULL, labels BLOB NOT NULL);

CREATE TABLE version_members (
    version_id INTEGER NOT NULL REFERENCES set_versions,
    record_id INTEGER NOT NULL REFERENCES records,
    part TEXT NOT NULL,
    subject TEXT NOT NULL,
    labelled_by TEXT NOT NULL,
    digest TEXT NOT NULL REFERENCES frozen_labels,
    PRIMARY KEY (version_id, record_id)
);

CREATE TABLE models (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    method TEXT NOT NULL,
    added_at TEXT NOT NULL,
    version_id INTEGER REFERENCES set_versions,
    parent_key TEXT,
    is_candidate INTEGER NOT NULL DEFAULT 0,
    content BLOB NOT NULL
);
"""
SCHEMA = _FORMAT_1 + "".join(f"{statement};" for statement in _NEW_IN_FORMAT_2)
