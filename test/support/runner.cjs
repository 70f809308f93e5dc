// Jest's own runner, followed by a clean-up.
//
// The runner makes an AsyncLocalStorage for each test file and never disables it. Node 20 copies the
// value of every enabled one into every new promise, so each file would slow down all the later
// files of its process: by the end, a test that makes many promises takes five times as long.
const asyncHooks = require('node:async_hooks');
const runFile = require('jest-circus/runner').default;

const storages = [];

asyncHooks.AsyncLocalStorage = class extends asyncHooks.AsyncLocalStorage {
  constructor(...args) {
    super(...args);
    storages.push(this);
  }
};

module.exports = async (...args) => {
  try {
    return await runFile(...args);
  } finally {
    for (const storage of storages.splice(0)) storage.disable();
  }
};
