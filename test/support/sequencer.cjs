// With nothing cached, Jest starts the largest files first. But the slowest files here are short
// ones that run a compiler or other processes, and started last they would leave a core idle.
const Sequencer = require('@jest/test-sequencer').default;

const SLOW = /[\\/](api|demo|docs|names|types|signals|reloading)\.test\.tsx?$/;

module.exports = class extends Sequencer {
  async sort(tests) {
    return (await super.sort(tests)).toSorted((a, b) => SLOW.test(b.path) - SLOW.test(a.path));
  }
};
