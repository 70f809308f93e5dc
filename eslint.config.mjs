import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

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
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
