import { spawnSync } from 'node:child_process';
import { ROOT } from '../docs/pages';
import { useBundle } from './support';

const bundle = useBundle('examples/encrypted-persistence/main.ts');

it('keeps a small, unreadable snapshot through a wrong key and a rotation', () => {
  const env = { ...process.env, FORCE_COLOR: '0' };
  const run = spawnSync(process.execPath, [bundle], { cwd: ROOT, env, encoding: 'utf8' });

  expect(run).toMatchObject({ status: 0, stderr: '' });
  expect(run.stdout.trimEnd().split('\n')).toEqual([
    expect.stringMatching(/^\d{5} bytes of JSON take [1-4]\d{3} on disk$/),
    'readable in the file: false',
    expect.stringMatching(/^reported: Could not decrypt the snapshot/),
    'with the wrong key: undefined',
    'after rotating the key: 1000 orders',
  ]);
});
