#!/usr/bin/env node
// Starts the command from bytecode that the build stored, which spares a short run a tenth of its time.
// Another version of Node rejects that bytecode, and compiles the source as usual.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const filename = join(__dirname, 'command.js');
const cache = join(__dirname, 'command.cache');
const script = new Script(readFileSync(filename, 'utf8'), {
  filename,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});
// The build runs a few jobs this way, so that the bytecode covers the functions that jobs call.
const isTraining = process.env.SCANLENS_STORE_BYTECODE === '1';
if (isTraining) process.on('exit', () => writeFileSync(cache, script.createCachedData()));
(script.runInThisContext() as (load: NodeJS.Require, folder: string) => void)(require, __dirname);
