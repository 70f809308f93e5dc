// Times are milliseconds since 1970, and NULL means never. docs/reference/store-formats.md
// describes the tables.

/** "RunC" in ASCII. */
export const APPLICATION_ID = 0x52756e43;
export const FORMAT = 1;

// Each index that a commit touches costs a page write. So a write changes only `cells` and `log`.
// The indexes are on `facts`, which is updated from the log in batches.
export const SCHEMA = `
  CREATE TABLE cells (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,
    mark TEXT, markEndsAt REAL, lease TEXT, leaseEndsAt REAL,
    version TEXT, createdAt REAL, isLinked INTEGER, staleAt REAL, endsAt REAL,
    writtenAt REAL, size INTEGER NOT NULL DEFAULT 0, bytes REAL, digest INTEGER,
    head TEXT, body ANY
  ) STRICT;

  CREATE TABLE watchers (
    name TEXT, watcher TEXT, endsAt REAL, PRIMARY KEY (name, watcher)
  ) STRICT, WITHOUT ROWID;
  CREATE INDEX watchers_by_end ON watchers (endsAt) WHERE endsAt IS NOT NULL;

  CREATE TABLE log (
    id INTEGER PRIMARY KEY, cell INTEGER, notice TEXT, hadEntry INTEGER NOT NULL
  ) STRICT;

  CREATE TABLE facts (
    id INTEGER PRIMARY KEY, dueAt REAL, usedAt REAL, hits INTEGER NOT NULL DEFAULT 0,
    createdAt REAL, bytes REAL, digest INTEGER
  ) STRICT;
  ${['dueAt', 'usedAt', 'hits', 'createdAt', 'bytes', 'digest']
    .map((fact) => `CREATE INDEX facts_by_${fact} ON facts (${fact}) WHERE ${fact} IS NOT NULL;`)
    .join('\n')}

  CREATE TABLE totals (entries INTEGER, size INTEGER, indexedTo INTEGER) STRICT;
  INSERT INTO totals VALUES (0, 0, 0);

  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${FORMAT};
`;

/** The condition that a cell's name starts with `@prefix`. No UTF-8 text has the byte FF. */
export const HAS_PREFIX = `name >= @prefix AND name < @prefix || x'ff'`;
