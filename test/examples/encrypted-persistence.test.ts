import { spawnSync } from 'node:child_process';
import { ROOT } from '../docs/pages';

it('keeps a small, unreadable snapshot through a wrong key and a rotation', () => {
  const args = ['--import', 'tsx', 'examples/encrypted-persistence/main.ts'];
  const env = { ...process.env, TSX_TSCONFIG_PATH: 'examples/tsconfig.json', FORCE_COLOR: '0' };
  const run = spawnSync(process.execPath, args, { cwd: ROOT, env, encoding: 'utf8' });

  expect(run).toMatchObject({ status: 0, stderr: '' });
  expect(run.stdout.trimEnd().split('\n')).toEqual([
    expect.stringMatching(/^\d{5} bytes of JSON take [1-4]\d{3} on disk$/),
    'readable in the file: false',
    expect.stringMatching(/^reported: Could not decrypt the snapshot/),
    'with the wrong key: undefined',
    'after rotating the key: 1000 orders',
  ]);
});
