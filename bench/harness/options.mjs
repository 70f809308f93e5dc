import { parseArgs } from 'node:util';
import { loadSuite, suiteNames } from './suite.mjs';

const USAGE =
  'Usage: npm run bench -- [SUITE...] [--only WORKLOAD,...] [--peers PEER,...] [--entries N] [--rounds N] [--against REF|FOLDER]';

/** Reads the command line, and cuts the suites down to the workloads and peers that it names. */
export async function parseOptions(args) {
  try {
    const { values, positionals } = parseArgs({
      args,
      allowPositionals: true,
      options: {
        only: { type: 'string' },
        peers: { type: 'string' },
        against: { type: 'string' },
        entries: { type: 'string', default: '10000' },
        rounds: { type: 'string', default: '5' },
      },
    });
    const names = choose('suite', positionals.join() || 'core', suiteNames());
    const suites = await Promise.all(names.map(loadSuite));
    if (values.against && values.peers) throw new Error('--against leaves no room for --peers');
    return {
      suites: narrow(suites, values),
      against: values.against,
      entries: wholeNumber('--entries', values.entries),
      rounds: wholeNumber('--rounds', values.rounds),
    };
  } catch (error) {
    throw new Error(`${error.message}\n${USAGE}`, { cause: error });
  }
}

function narrow(suites, flags) {
  const all = suites.flatMap((suite) => Object.entries(suite.workloads));
  const names = all.map(([name]) => name);
  const everyone = all.flatMap(([, workload]) => workload.contenders);
  const only = choose('workload', flags.only, names);
  const peers = choose('peer', flags.peers, [...new Set(everyone)]);

  return suites.flatMap((suite) => {
    const workloads = Object.entries(suite.workloads)
      .filter(([name]) => only.includes(name))
      .map(([name, work]) => {
        const { baseline = suite.baseline } = work;
        const takesPart = (one) => [suite.subject, baseline, ...peers].includes(one);
        return { ...work, name, baseline, contenders: work.contenders.filter(takesPart) };
      });
    return workloads.length > 0 ? [{ ...suite, workloads }] : [];
  });
}

function choose(kind, list, known) {
  const chosen = list?.split(',') ?? known;
  const unknown = chosen.find((name) => !known.includes(name));
  if (unknown === undefined) return chosen;
  throw new Error(`Unknown ${kind} "${unknown}": choose from ${known.join(', ')}`);
}

function wholeNumber(flag, text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new Error(`${flag} must be a whole number above 0, not "${text}"`);
}
