import { InputError } from './input-error';
import { parseOptions, USAGE } from './options';
import { compareShops } from './shop/compare';
import { replayTrace } from './trace/replay';

async function main(): Promise<string> {
  const { help, replay } = parseOptions(process.argv.slice(2));
  if (help) return USAGE;
  return replay ? replayTrace(replay) : compareShops();
}

main().then(console.log, (error: unknown) => {
  console.error(error instanceof InputError ? `Error: ${error.message}` : error);
  process.exitCode = 1;
});
