// Tests a backend's commands directly, with no cache, against the reference in `cell-state.ts`.
import type { Cell, Command, PutCommand, StoreBackend } from '../../stores/backend';
import { current, toCell, transition, type CellState } from '../../stores/cell-state';
import { equal, eventually, leftOf, MINUTE, range, refuses, sameItems } from '../assertions';
import type { Can, Checks } from '../fleet';

const CELL = 'k:cell';
const BRIEF = 40.5;

function put(version: string, terms?: Partial<PutCommand>): PutCommand {
  const entry = { head: `head ${version}`, body: `body ${version}`, version, createdAt: 1 };
  const spans = { freshFor: Infinity, keepFor: Infinity };
  return { type: 'put', ...entry, ...spans, isLinked: false, notice: version, ...terms };
}

const watch = (watcher: string, span = MINUTE): Command => ({
  type: 'watch',
  watcher,
  span,
  mark: `mark ${watcher}`,
});

const lease = (token: string, span = MINUTE): Command => ({ type: 'lease', token, span });

async function read(backend: StoreBackend, name = CELL): Promise<Cell> {
  return (await backend.read([name], 'whole'))[0]!;
}

async function list(backend: StoreBackend, what: 'scan' | 'watchers', name: string) {
  const items = new Set<string>();
  let cursor: unknown;
  do {
    const page = await backend[what](name, cursor);
    for (const item of page.items) items.add(item);
    cursor = page.cursor;
  } while (cursor !== undefined);
  return [...items];
}

/** The fields to compare. Durations are whole minutes here, so rounding hides elapsed time. */
function essence({ head, version, createdAt, mark, ...cell }: Cell) {
  const spans = [cell.freshFor, cell.keepFor, cell.leasedFor].map(
    (span) => span && Math.round(span / MINUTE),
  );
  return [head, version, createdAt, mark, ...spans, !!cell.isWatched];
}

/** A pseudo-random sequence of commands, the same for each seed. */
function* walk(length: number, seed: number): Generator<Command> {
  const pick = <T>(...choices: T[]): T =>
    choices[(seed = (seed * 48_271) % 2_147_483_647) % choices.length]!;
  const sometimes = <T>(...choices: T[]) => pick(undefined, undefined, pick(...choices));
  for (const step of range(length)) {
    const notice = `notice ${step}`;
    const token = pick('x', 'y');
    const ifVersion = sometimes('', 'v1', 'v2');
    const freshFor = pick(MINUTE, 2 * MINUTE, Infinity);
    const write = put(pick('v1', 'v2'), {
      ...{ createdAt: step + 1, freshFor, keepFor: freshFor + pick(0, MINUTE), notice },
      ...{ ifVersion, ifLease: sometimes(token), unlessLinked: sometimes(true) },
      ...{ keepMark: sometimes(true), keepLease: sometimes(true), keepDeadline: sometimes(true) },
      isLinked: pick(true, false),
    });
    yield pick<Command>(
      write,
      write,
      { type: 'remove', ifVersion, notice },
      { type: 'revoke', notice },
      { type: 'lease', token, span: pick(1, 2) * MINUTE, isRenewal: sometimes(true) },
      { type: 'release', token, notice },
      { type: 'watch', watcher: token, span: pick(MINUTE, Infinity), mark: `mark ${step}` },
      { type: 'unwatch', watcher: token },
    );
  }
}

function followsModel(can: Can, seed: number): Checks[string] {
  return async (fleet) => {
    const [{ backend }, listener] = [await fleet.probe(), await fleet.probe()];
    const watchers = new Set<string>();
    const published: unknown[] = [];
    let state: CellState = {};
    for (const command of walk(200, seed)) {
      const expected = toCell(state, 0, watchers.size > 0);
      const what = `${JSON.stringify(command)} on ${JSON.stringify(state)}`;
      if (command.type === 'watch') watchers.add(command.watcher);
      if (command.type === 'unwatch') watchers.delete(command.watcher);
      const after = transition(state, command, 0, watchers.size > 0);
      if (after && 'notice' in command) published.push([command.notice, !!state.entry]);
      state = current(after ?? state, 0);

      const { applied, before } = await backend.apply(CELL, command);
      await equal(`whether ${what} applied`, applied, !!after);
      await equal(`the cell before ${what}`, essence(before), essence(expected));
      if (command.type === 'remove' && applied)
        await equal(`the body before ${what}`, before.body, expected.body);
      const cell = toCell(state, 0, watchers.size > 0);
      await equal(`the cell after ${what}`, essence(await read(backend)), essence(cell));
    }
    if (can.notices) await eventually('the notices', () => listener.notices, published);
  };
}

export const cells = (can: Can): Checks => ({
  ...Object.fromEntries(
    [1, 2, 3].map((seed) => [`sequence ${seed} follows the reference`, followsModel(can, seed)]),
  ),

  async 'a read answers for each name, in order'(fleet) {
    const { backend } = await fleet.probe();
    for (const version of ['a', 'b']) await backend.apply(`k:${version}`, put(version));
    const names = ['k:b', 'k:none', 'k:a', 'k:b'];
    for (const mode of ['head', 'whole', 'use'] as const) {
      const field = mode === 'head' ? 'head' : 'body';
      const found = (await backend.read(names, mode)).map((cell) => cell[field]);
      await equal(`a ${mode} read`, found, [`${field} b`, undefined, `${field} a`, `${field} b`]);
    }
  },

  async 'an entry goes stale, and then ends with its mark'(fleet) {
    const { backend } = await fleet.probe();
    await backend.apply(CELL, put('a', { freshFor: BRIEF, keepFor: MINUTE + 0.5 }));
    await eventually('staleness', async () => (await read(backend)).freshFor! <= 0, true);
    await leftOf('keepFor', (await read(backend)).keepFor, MINUTE + 0.5);

    await backend.apply(CELL, watch('w'));
    await backend.apply(CELL, put('b', { freshFor: BRIEF, keepFor: BRIEF, keepMark: true }));
    await eventually('the entry', async () => (await read(backend)).head, undefined);
    await equal('its mark', (await read(backend)).mark, undefined);
    const { applied } = await backend.apply(CELL, put('c', { ifVersion: '' }));
    await equal('a put over no entry', applied, true);
  },

  async 'a lease runs out, and its holder can no longer write'(fleet) {
    const { backend } = await fleet.probe();
    const applies = async (command: Command) => (await backend.apply(CELL, command)).applied;
    await applies(put('a'));
    await applies(lease('x', BRIEF));
    await eventually('the lease', async () => (await read(backend)).leasedFor, undefined);
    await equal('a late put', applies(put('b', { ifLease: 'x' })), false);
    await equal('the next lease', applies(lease('y')), true);
    await equal('the entry', (await read(backend)).version, 'a');
  },

  async 'watchers run out, and an empty cell keeps its mark for the longest'(fleet) {
    const { backend } = await fleet.probe();
    await backend.apply('t:kept', watch('long'));
    for (const name of ['t:kept', 't:brief']) await backend.apply(name, watch('short', BRIEF));
    await eventually('the watchers', () => list(backend, 'watchers', 't:kept'), ['long']);
    await eventually('the mark', async () => (await read(backend, 't:brief')).mark, undefined);
    await equal('the kept mark', (await read(backend, 't:kept')).mark, 'mark long');
  },

  async 'all of many watchers are listed'(fleet) {
    const { backend } = await fleet.probe();
    const watchers = range(600).map((index) => `v${index} k:a b`);
    await Promise.all(watchers.map(async (watcher) => backend.apply(CELL, watch(watcher))));
    await sameItems('the watchers', list(backend, 'watchers', CELL), watchers);
  },

  async [`of racing commands on ${can.atomicity ? 'two connections' : 'one connection'}, one wins`](
    fleet,
  ) {
    const first = await fleet.probe();
    const probes = [first, can.atomicity ? await fleet.probe() : first];
    for (const command of [lease, (version: string) => put(version, { ifVersion: '' })]) {
      const outcomes = await Promise.all(
        range(10).map(async (index) => probes[index % 2]!.backend.apply(CELL, command(`${index}`))),
      );
      await equal('winners', outcomes.filter(({ applied }) => applied).length, 1);
    }
  },

  async [`scan ${can.listing ? 'lists the live cells with a prefix' : 'is refused'}`](fleet) {
    const { backend } = await fleet.probe();
    if (!can.listing) return refuses('scan', () => backend.scan('k:', undefined), 'UNSUPPORTED');
    await backend.apply('k:[a]*%entry', put('a'));
    await backend.apply('k:[a]*%lease', lease('x'));
    await backend.apply('k:[a]*%mark', watch('w'));
    for (const name of ['k:a%', 'k:[a]*b', 'k:[A]*%', 't:[a]*%'])
      await backend.apply(name, put('a'));
    const expected = ['k:[a]*%entry', 'k:[a]*%lease', 'k:[a]*%mark'];
    await sameItems('the names', list(backend, 'scan', 'k:[a]*%'), expected);
  },

  async [`near copies are ${can.notices ? 'vouched for' : 'bounded by nearTTL'}`](fleet) {
    const [probe, other] = [await fleet.probe(), await fleet.probe()];
    await eventually('a vouch', () => probe.vouchedUntil > Date.now(), true);
    await equal('whether nearTTL is set', probe.backend.nearTTL! < Infinity, !can.notices);
    if (!can.notices) return;
    await other.backend.apply(CELL, put('a'));
    await probe.backend.catchUp?.();
    if (probe.backend.catchUp) await equal('notices after catchUp', probe.notices, [['a', false]]);
    await eventually("the writer's own notices", () => other.notices, [['a', false]]);
  },
});
