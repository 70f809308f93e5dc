import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { EvictionPolicy } from 'runcache-ts';
import { InputError } from './input-error';
import { type Format, FORMATS } from './trace/formats/detect';
import type { Replay } from './trace/replay';
import type { Sizing } from './trace/sizes';

const POLICIES = Object.values(EvictionPolicy).filter((name) => name !== EvictionPolicy.NONE);
const COMPARED_POLICIES = [EvictionPolicy.LRU, EvictionPolicy.ADAPTIVE];

export const USAGE = `Usage:
  npm start                   serve a small shop with and without the cache
  npm start -- --trace FILE   print hit ratio against cache size for a request log, plain or gzip:
                              one key a line, Common or Combined Log Format, CSV or JSON Lines
      --column NAME           the column that holds the key, by name or number
      --format NAME           ${FORMATS.join(' or ')} (default: told from the first lines)
      --entries N             replay at this one size
      --policy NAME           ${POLICIES.join(' or ')}
                              (default LRU and ADAPTIVE; with --entries, LRU)`;

export function parseOptions(args: string[]): { help?: boolean; replay?: Replay; sizing?: Sizing } {
  const { help, ...flags } = readFlags(args);
  if (help) return { help };
  if (Object.keys(flags).length === 0) return {};
  if (!flags.trace) throw new InputError(`A replay needs --trace FILE\n\n${USAGE}`);

  const trace = {
    // npm runs scripts at the package's root; INIT_CWD is where the command was typed.
    file: resolve(process.env.INIT_CWD ?? '', flags.trace),
    format: flags.format === undefined ? undefined : parseFormat(flags.format),
    column: flags.column,
  };
  const policy = flags.policy === undefined ? undefined : parsePolicy(flags.policy);
  if (flags.entries === undefined) {
    return { sizing: { ...trace, policies: policy ? [policy] : COMPARED_POLICIES } };
  }
  const entries = parseEntries(flags.entries);
  return { replay: { ...trace, entries, policy: policy ?? EvictionPolicy.LRU } };
}

function readFlags(args: string[]) {
  try {
    return parseArgs({
      args,
      options: {
        trace: { type: 'string' },
        column: { type: 'string' },
        format: { type: 'string' },
        entries: { type: 'string' },
        policy: { type: 'string' },
        help: { type: 'boolean', short: 'h' },
      },
    }).values;
  } catch (error) {
    throw new InputError(`${(error as Error).message}\n\n${USAGE}`);
  }
}

function parseEntries(text: string): number {
  const entries = Number(text);
  if (/^\d+$/.test(text) && Number.isSafeInteger(entries) && entries > 0) return entries;
  throw new InputError(`--entries must be a whole number above 0, such as 2000, not "${text}"`);
}

function parsePolicy(text: string): EvictionPolicy {
  const policy = POLICIES.find((name) => name === text.toUpperCase());
  if (policy) return policy;
  throw new InputError(`--policy must be ${POLICIES.join(' or ')}, not "${text}"`);
}

function parseFormat(text: string): Format {
  const format = FORMATS.find((name) => name === text.toLowerCase());
  if (format) return format;
  throw new InputError(`--format must be ${FORMATS.join(' or ')}, not "${text}"`);
}
