import { test } from 'node:test';
import { SqliteStore } from 'runcache-ts/sqlite';
import { storeContract } from 'runcache-ts/testing';
import { newPath } from './sqlite-support.mjs';

const createStore = () => new SqliteStore({ path: newPath() });

for (const { name, run } of storeContract({ createStore })) test(name, run);
