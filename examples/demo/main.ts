import { InputError } from './input-error';
import { parseOptions, USAGE } from './options';
import { compareShops } from './shop/compare';
import { replayTrace } from './trace/replay';
import { compareSizes } from './trace/sizes';

async function main(): Promise<string> {
  const { help, replay, sizing } = parseOptions(process.argv.slice(2));
  if (help) return USAGE;
  const { stdin: input, stderr: output } = process;
  const terminal = input.isTTY && output.isTTY ? { input, output } : undefined;
  if (sizing) return compareSizes({ ...sizing, terminal });
  return replay ? replayTrace({ ...replay, terminal }) : compareShops();
}

main().then(console.log, (error: unknown) => {
  console.error(error instanceof InputError ? `Error: ${error.message}` : error);
  process.exitCode = 1;
});
