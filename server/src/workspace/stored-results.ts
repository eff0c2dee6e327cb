// A result on disk: a line that names the format and its version, and then the data, packed with gzip.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { messageOf } from '../base/text.js';
import { InputError } from '../formats/source.js';
import { decodeData, encodeData } from '../results/codec.js';
import { replaceFile, statsOf } from './files.js';

const VERSION = 1;

export function storeResult(path: string, data: unknown): void {
  mkdirSync(dirname(path), { recursive: true });
  replaceFile(path, (descriptor) => {
    writeFileSync(descriptor, `ScanLens result ${VERSION}\n`);
    writeFileSync(descriptor, gzipSync(encodeData(data), { level: 1 }));
  });
}

/** Undefined if there is none. A file that cannot be read is moved aside, so that no later run overwrites it, and an `InputError` says so. */
export function loadResult(path: string): unknown {
  if (!statsOf(path)) return undefined;
  try {
    const bytes = readFileSync(path);
    const [line, version] = /^ScanLens result (\d+)\n/.exec(bytes.toString('latin1', 0, 40)) ?? [];
    if (!line) throw new Error('it is not a ScanLens result');
    if (Number(version) > VERSION) throw new Error('it is from a later release');
    return decodeData(gunzipSync(bytes.subarray(line.length), { chunkSize: 2 ** 22 }));
  } catch (error) {
    const kept = `${path}.${Date.now()}.unread`;
    renameSync(path, kept);
    const cause = messageOf(error).startsWith('it is') ? messageOf(error) : `it is damaged (${messageOf(error)})`;
    throw new InputError(`A saved result could not be opened: ${cause}. It is kept as ${kept}`);
  }
}
