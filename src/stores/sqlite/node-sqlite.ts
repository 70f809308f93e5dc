// `node:sqlite` in the shape of better-sqlite3.
import type { Database, Driver, Statement } from './database';

interface NodeStatement {
  run(...values: unknown[]): { lastInsertRowid: number };
  get(...values: unknown[]): object | undefined;
  all(...values: unknown[]): object[];
  /** From Node 22.16. */
  setReturnArrays?(isOn: boolean): void;
}

interface NodeDatabase {
  prepare(sql: string): NodeStatement;
  exec(sql: string): void;
  close(): void;
}

type NodeSqlite = { DatabaseSync: new (path: string) => NodeDatabase };

export function loadNodeSqlite(): Driver | undefined {
  const builtIn = process.getBuiltinModule?.('node:sqlite') as NodeSqlite | undefined;
  if (!builtIn) return undefined;
  const { DatabaseSync } = builtIn;

  return class implements Database {
    readonly cutsAtNul: boolean;
    readonly #db: NodeDatabase;

    constructor(path: string, { timeout }: { timeout: number }) {
      this.#db = new DatabaseSync(path);
      this.exec(`PRAGMA busy_timeout = ${timeout}`);
      const memory = new DatabaseSync(':memory:');
      this.cutsAtNul = Object.values(memory.prepare('SELECT char(0)').get()!)[0] === '';
      memory.close();
    }

    prepare<Row>(sql: string): Statement<Row> {
      return new Prepared(this.#db.prepare(sql), sql);
    }

    exec(sql: string): void {
      this.#db.exec(sql);
    }

    close(): void {
      this.#db.close();
    }
  };
}

class Prepared<Row> implements Statement<Row> {
  /** The statement's named parameters. Node rejects any other name, and `undefined` as a value. */
  readonly #names: string[] | undefined;
  #shape = (row: object) => row as Row;

  constructor(
    private readonly statement: NodeStatement,
    sql: string,
  ) {
    this.#names = sql.match(/(?<=@)\w+/g) ?? undefined;
  }

  run(...values: unknown[]): { lastInsertRowid: number } {
    return this.statement.run(...this.#bind(values));
  }

  get(...values: unknown[]): Row | undefined {
    const row = this.statement.get(...this.#bind(values));
    return row ? this.#shape(row) : undefined;
  }

  all(...values: unknown[]): Row[] {
    return this.statement.all(...this.#bind(values)).map(this.#shape);
  }

  raw(): this {
    this.statement.setReturnArrays?.(true);
    this.#shape = (row) => (Array.isArray(row) ? row : Object.values(row)) as Row;
    return this;
  }

  pluck(): this {
    this.raw().#shape = (row) => Object.values(row)[0] as Row;
    return this;
  }

  #bind(values: unknown[]): unknown[] {
    if (!this.#names) return values.map((value) => value ?? null);
    const given = values[0] as Record<string, unknown>;
    return [Object.fromEntries(this.#names.map((name) => [name, given[name] ?? null]))];
  }
}
