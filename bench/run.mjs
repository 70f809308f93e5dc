import { installPeers } from './harness/install.mjs';
import { parseOptions } from './harness/options.mjs';
import { describeMachine, report } from './harness/report.mjs';
import { runRounds } from './harness/rounds.mjs';

try {
  const { suites, entries, rounds } = await parseOptions(process.argv.slice(2));
  installPeers();
  for (const suite of suites) {
    const results = await runRounds(suite, { entries, rounds });
    console.log(report(suite, results, { entries, rounds }));
  }
  console.log(describeMachine());
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
