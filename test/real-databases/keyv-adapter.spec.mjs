// Keyv's own suite, which needs vitest. keyv-adapter.test.mjs runs it.
import keyvTestSuite, { keyvIteratorTests } from '@keyv/test-suite';
import Keyv from 'keyv';
import { createCache } from 'runcache-ts';
import { KeyvAdapter } from 'runcache-ts/keyv';
import * as vitest from 'vitest';

const cache = createCache();
const store = () => new KeyvAdapter({ cache });

keyvTestSuite(vitest, Keyv, store);
keyvIteratorTests(vitest, Keyv, store);
