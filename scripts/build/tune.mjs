// Spends five minutes on making the import smaller: first by its order, then by its short names.
import { rollup } from 'rollup';
import configs, { privateNames } from '../../rollup.config.mjs';
import { bundleImport } from '../bundle.mjs';
import { chooseShortNames, shorten } from './short-names.mjs';
import { tuneNames } from './tune-names.mjs';
import { tuneOrder } from './tune-order.mjs';

const DURATION = 150_000;

const [{ plugins, ...config }] = configs;
const unshortened = plugins.filter(({ name }) => !['shorten-names', 'declarations'].includes(name));
const build = async () =>
  (await rollup({ ...config, plugins: unshortened })).write(config.output[0]);
const bundle = async (options) => (await bundleImport('RunCache', process.cwd(), options)).code;

await build();
const named = await bundle({ minifyIdentifiers: false });
tuneOrder({ named, minified: shorten(await bundle(), chooseShortNames(privateNames)) }, DURATION);
await build();
tuneNames(await bundle(), privateNames, DURATION);
console.log('Run `npm run size` to build with the new tables.');
