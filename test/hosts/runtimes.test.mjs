import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { startSingle } from '../redis/servers.mjs';
import { run, scratch, start } from './child.mjs';
import { CHAINS, load, VALUES } from './programs/codec-samples.mjs';
import { RUNTIMES } from './runtimes.mjs';

let redis;
before(async () => (redis = await startSingle()));
after(() => redis.stop());

/** The one line that a program prints before it ends well, parsed. */
async function answerOf(...program) {
  const { lines, ...end } = await run(...program);
  assert.deepEqual(end, { exit: 0, stderr: '' });
  assert.equal(lines.length, 1);
  return JSON.parse(lines[0]);
}

for (const runtime of Object.keys(RUNTIMES)) {
  describe(runtime, () => {
    const check = (title, body) => it(title, { timeout: 60_000 }, body);

    check('loads the packed files of every entry point', async (test) => {
      const files = await answerOf(test, runtime, 'programs/entry-points.mjs');
      assert.ok(files.length >= 20);
      for (const file of files) assert.match(file, /node_modules\/runcache-ts\/dist\//);
    });

    for (const ending of ['SIGTERM', 'SIGINT', 'a natural exit']) {
      check(`saves a snapshot on ${ending}, and loads it again`, async (test) => {
        const directory = scratch(test);
        const signal = ending.startsWith('SIG') && ending;
        for (const line of ['run 1', 'run 2']) {
          const program = start(test, runtime, 'programs/snapshot.mjs', directory, ending);
          await program.printed(/^run/);
          if (signal) program.child.kill(signal);
          assert.deepEqual(await program.ended, { exit: signal || 0, lines: [line], stderr: '' });
        }
      });
    }

    check('reads the released codecs, and writes what Node reads', async (test) => {
      const written = await answerOf(test, runtime, 'programs/codecs.mjs');
      for (const [name, chain] of Object.entries(CHAINS)) {
        assert.match(written[name], name === 'compressed' ? /runcache:gzip:1:/ : /runcache:aes:1:/);
        assert.deepEqual(await load(written[name], chain), VALUES);
      }
    });

    check('refreshes in the context that gave the source, and expires in none', async (test) => {
      assert.deepEqual(await answerOf(test, runtime, 'programs/context.mjs'), {
        deadline: 'owner',
        input: 'owner',
        tag: 'owner',
        expiry: 'nobody',
      });
    });

    check('exits with timers pending and its stores shut down', async (test) => {
      const ms = await answerOf(test, runtime, 'programs/exit.mjs', scratch(test), redis.url);
      // ioredis waits 2 s for a socket that it has not closed cleanly.
      assert.ok(ms < 1900, `${ms} ms`);
    });
  });
}
