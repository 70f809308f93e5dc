import * as runcache from 'runcache-ts';
import program from './program.cjs';

await program(runcache);
