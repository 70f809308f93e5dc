// The child process: takes one figure and writes it to descriptor 3, clear of a peer's logging.
import { writeSync } from 'node:fs';
import { loadSuite } from './suite.mjs';

const { suite, workload, contender, options } = JSON.parse(process.argv[2]);
const { workloads } = await loadSuite(suite);

writeSync(3, String(await workloads[workload].sample(contender, options)));
// Some peers leave timers running.
process.exit(0);
