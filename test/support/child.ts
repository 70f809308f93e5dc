import { spawn } from 'node:child_process';
import { mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buildSync } from 'esbuild';

/** An empty directory and the snapshot's default path in it, new for each test after `useDirectory()`. */
export let directory: string;
export let file: string;

let bundle: string;
const running = new Set<Child>();

type Child = ReturnType<typeof start>;

const makeDirectory = () => realpathSync(mkdtempSync(join(tmpdir(), 'runcache-')));

export function useDirectory() {
  beforeEach(() => {
    directory = makeDirectory();
    file = join(directory, 'run-cache-data.json');
  });
  afterEach(async () => {
    await Promise.all([...running].map((child) => child.kill('SIGKILL')));
    rmSync(directory, { recursive: true });
  });
}

/** Bundles src once, so that children start quickly and need no build. */
export function useChildren() {
  useDirectory();
  beforeAll(() => {
    bundle = join(makeDirectory(), 'bundle.cjs');
    const entryPoints = [join(__dirname, '../../src/index.ts')];
    buildSync({ entryPoints, outfile: bundle, bundle: true, platform: 'node', target: 'node20' });
  });
  afterAll(() => rmSync(join(bundle, '..'), { recursive: true }));
}

/** What a child's program has in scope. `say` sends a value to the test. */
const prelude = () => `
  const bundle = ${JSON.stringify(bundle)};
  const { RunCache, createCache, FilesystemAdapter } = require(bundle);
  const say = (value) => console.log(JSON.stringify(value ?? null));
  const stayAlive = () => setInterval(() => {}, 1000);
  const attach = (cache, options, config) =>
    cache.configure({ storageAdapter: new FilesystemAdapter(options), ...config });
`;

/** Runs the body of an async function in a new Node process, in the test's directory. */
export function start(program: string, { maxFileBlocks = 0 } = {}) {
  const node = [process.execPath, '-e', `${prelude()} (async () => { ${program} })();`];
  const limit = maxFileBlocks ? ['sh', '-c', `ulimit -f ${maxFileBlocks}; exec "$@"`, 'sh'] : [];
  const [command, ...args] = [...limit, ...node];
  // Nothing else is inherited, since Node's own variables can change its output or slow its start.
  const spawned = spawn(command, args, { cwd: directory, env: { PATH: process.env.PATH } });

  const said = [];
  let stderr = '';
  const lines = createInterface({ input: spawned.stdout });
  lines.on('line', (line) => said.push(JSON.parse(line)));
  spawned.stderr.on('data', (chunk) => (stderr += chunk));
  const ended = new Promise<{ code; signal; said; stderr }>((resolve) =>
    spawned.on('close', (code, signal) => {
      running.delete(child);
      resolve({ code, signal, said, stderr });
    }),
  );

  const child = {
    ended,
    /** Resolves once the child has said this many things. */
    async heard(count = 1) {
      while (said.length < count) {
        const line = new Promise<void>((resolve) => lines.once('line', () => resolve()));
        if (await Promise.race([line, ended])) throw new Error(`The child ended early: ${stderr}`);
      }
    },
    kill(signal: NodeJS.Signals) {
      spawned.kill(signal);
      return ended;
    },
  };
  running.add(child);
  return child;
}

/** What a program says, given that it ends cleanly. */
export async function run(program: string, options = {}) {
  const { said, ...outcome } = await start(program, options).ended;
  expect(outcome).toEqual({ code: 0, signal: null, stderr: '' });
  return said;
}

/** The values in a snapshot file, by key. */
export function savedValues(path = file) {
  const entries = Object.entries<{ value }>(JSON.parse(readFileSync(path, 'utf8')).entries);
  return Object.fromEntries(entries.map(([key, { value }]) => [key, value]));
}
