import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The folders of `src/`, from the bottom up. Each may import only those on earlier lines. */
const LAYERS = [
  ['util', 'structures'],
  ['platform', 'patterns'],
  ['events', 'eviction'],
  ['entries'],
  ['encoding'],
  ['middleware'],
  ['sources', 'snapshots'],
  ['cache'],
  ['stores', 'hydration', 'tabs', 'next'],
  ['react', 'testing'],
];

/** What tells one host from another. */
const HOST_GLOBALS = ['globalThis', 'navigator', 'window', 'document', 'self', 'Deno', 'Bun'];

const layering = LAYERS.flatMap((folders, level) =>
  folders.map((folder) => {
    const above = LAYERS.slice(level)
      .flat()
      .filter((other) => other !== folder);
    const patterns = [
      { regex: `^(\\.\\./)+(${above.join('|')})/`, message: 'No import climbs: see LAYERS.' },
      { regex: '/platform/workers$', importNames: ['IS_WORKERS'], message: 'Ask in platform/.' },
    ];
    return {
      files: [`src/${folder}/**`],
      rules: { 'no-restricted-imports': ['error', { patterns }] },
    };
  }),
);

export default defineConfig(
  {
    ignores: ['**/dist/', 'coverage/', '**/.next/', '**/next-env.d.ts', 'test/hosts/next/scratch/'],
  },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      // A source's or a middleware's error passes through unchanged, whatever it is.
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
      '@typescript-eslint/only-throw-error': 'off',
      // `async` alone turns a throw into a rejection, and is the cheapest way to make a promise.
      '@typescript-eslint/require-await': 'off',
      // A tier answers with a value or a promise, and `Promise.all` takes either.
      '@typescript-eslint/await-thenable': 'off',
    },
  },
  layering,
  {
    files: ['src/**'],
    ignores: ['src/platform/**'],
    rules: { 'no-restricted-globals': ['error', ...HOST_GLOBALS] },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
