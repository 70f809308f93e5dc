// The child process: takes one figure.
import { loadSuite } from './suite.mjs';
import { tellParent } from './turns.mjs';

const { suite, workload, contender, options } = JSON.parse(process.argv[2]);
const { workloads } = await loadSuite(suite);

tellParent({ figure: await workloads[workload].sample(contender, options) });
// Some peers leave timers running.
process.exit(0);
