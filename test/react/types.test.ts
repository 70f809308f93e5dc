import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readPage } from '../docs/pages';
import { typeCheck } from '../docs/type-check';

it('the hooks have their exact types under strict, and each expected error occurs', () => {
  const program = readFileSync(join(__dirname, 'hook-types.ts'), 'utf8');
  expect(
    typeCheck({
      'test/react/hook-types': `\`\`\`ts\n${program}\`\`\``,
      'docs/integrations/react.md': readPage('docs/integrations/react.md'),
    }),
  ).toEqual([]);
}, 60_000);
