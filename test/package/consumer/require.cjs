const assert = require('node:assert/strict');
const runcache = require('runcache-ts');
const program = require('./program.cjs');

// TypeScript and Babel find the default export through this mark.
assert.equal(runcache.__esModule, true);
program(runcache);
