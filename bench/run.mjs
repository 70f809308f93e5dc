import { checkoutOf } from './harness/build.mjs';
import { installPeers } from './harness/install.mjs';
import { parseOptions } from './harness/options.mjs';
import { describeMachine, report } from './harness/report.mjs';
import { runRounds } from './harness/rounds.mjs';
import { againstBuild } from './harness/suite.mjs';

try {
  const { suites, against, entries, rounds } = await parseOptions(process.argv.slice(2));
  installPeers();
  const other = against && { name: `at ${against}`, checkout: checkoutOf(against) };
  for (const chosen of suites) {
    const suite = other ? againstBuild(chosen, other) : chosen;
    const results = await runRounds(suite, { entries, rounds });
    console.log(report(suite, results, { entries, rounds }));
  }
  console.log(describeMachine());
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
